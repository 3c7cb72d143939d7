target_sources(weft PRIVATE
  address.cpp
  calls.cpp
  completion.cpp
  digest.cpp
  document_name.cpp
  error.cpp
  error_value.cpp
  inbox.cpp
  labels.cpp
  link.cpp
  observation.cpp
  operation.cpp
  path.cpp
  trace.cpp
  trip.cpp
  value.cpp
  value_json.cpp)
