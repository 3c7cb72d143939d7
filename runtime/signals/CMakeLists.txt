target_sources(weft PRIVATE
  computed.cpp
  context.cpp
  keyed_form.cpp
  list.cpp
  mapped.cpp
  root.cpp
  slot.cpp
  source.cpp
  store.cpp)
