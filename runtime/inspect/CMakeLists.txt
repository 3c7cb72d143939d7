target_sources(weft PRIVATE
  dot.cpp
  inspector.cpp
  recording.cpp
  timeline.cpp)
