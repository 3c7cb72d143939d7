target_sources(weft PRIVATE
  exact_sum.cpp
  families.cpp
  groups.cpp
  indexes.cpp
  joins.cpp
  relation.cpp
  sort_key.cpp)
