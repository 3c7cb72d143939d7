target_sources(weft PRIVATE
  address.cpp
  completion.cpp
  digest.cpp
  document_name.cpp
  error.cpp
  labels.cpp
  link.cpp
  operation.cpp
  path.cpp
  trace.cpp
  value.cpp
  value_json.cpp)
