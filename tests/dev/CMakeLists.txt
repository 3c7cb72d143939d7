add_test(NAME lint-checks COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/lint_test.sh)
