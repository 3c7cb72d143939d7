add_test(NAME lint-checks COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/lint_test.sh)
add_test(NAME dev-command COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/dev_test.sh)
