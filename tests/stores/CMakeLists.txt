add_executable(stores-test
  admin_test.cpp contract_test.cpp events_test.cpp failure_test.cpp fixture_test.cpp history_test.cpp
  integrity_test.cpp lost_commits_test.cpp migration_test.cpp outage_test.cpp process_test.cpp
  queue_process_test.cpp session_test.cpp site.cpp upkeep_test.cpp)
target_include_directories(stores-test PRIVATE ${PROJECT_SOURCE_DIR})
find_package(SQLite3 REQUIRED)
target_link_libraries(stores-test PRIVATE weft weft-test-main Boost::headers ${SQLite3_LIBRARIES})
target_include_directories(stores-test SYSTEM PRIVATE ${SQLite3_INCLUDE_DIRS})
target_compile_options(stores-test PRIVATE -O0)
target_compile_definitions(stores-test PRIVATE FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")

# Each test gets a server of its own, so that one may stop it while others run.
if(WEFT_POSTGRES)
  target_compile_definitions(stores-test PRIVATE WEFT_POSTGRES)
  target_sources(stores-test PRIVATE guest_test.cpp replication_test.cpp)
  set(with_server ${PROJECT_SOURCE_DIR}/tools/with-postgres --no-fsync)
  add_test(NAME stores-replication COMMAND ${with_server} $<TARGET_FILE:stores-test> --test-suite=replication)
  set_tests_properties(stores-replication PROPERTIES LABELS slow TIMEOUT 600)
endif()

add_test(NAME stores COMMAND ${with_server} $<TARGET_FILE:stores-test> --test-suite-exclude=slow,replication)
add_test(NAME stores-slow COMMAND ${with_server} $<TARGET_FILE:stores-test> --test-suite=slow)
set_tests_properties(stores-slow PROPERTIES LABELS slow)
set_tests_properties(stores stores-slow PROPERTIES TIMEOUT 600)

if(TARGET weft-cli AND WEFT_LUA)
  foreach(part commands scenarios)
    add_test(NAME stores-${part}
      COMMAND ${with_server} ${CMAKE_CURRENT_SOURCE_DIR}/commands_test $<TARGET_FILE:weft-cli> ${part})
    set_tests_properties(stores-${part} PROPERTIES TIMEOUT 600)
  endforeach()
  set_tests_properties(stores-scenarios PROPERTIES LABELS slow)
endif()
