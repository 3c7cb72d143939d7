weft_add_test(messages value_test.cpp operation_test.cpp)
