weft_add_test(actors graph_test.cpp timing_test.cpp)
