# The plain loops that weft is measured against talk to the databases themselves.
find_package(SQLite3 REQUIRED)
target_sources(weft-bench PRIVATE
  backlog.cpp contention.cpp durable.cpp handoff.cpp large_space.cpp many_spaces.cpp onlookers.cpp scratch_store.cpp)
target_link_libraries(weft-bench PRIVATE ${SQLite3_LIBRARIES})
target_include_directories(weft-bench SYSTEM PRIVATE ${SQLite3_INCLUDE_DIRS})

if(WEFT_POSTGRES)
  find_package(PostgreSQL REQUIRED)
  target_link_libraries(weft-bench PRIVATE ${PostgreSQL_LIBRARIES})
  set_source_files_properties(scratch_store.cpp TARGET_DIRECTORY weft-bench PROPERTIES
    COMPILE_DEFINITIONS WEFT_POSTGRES
    COMPILE_OPTIONS "-isystem${PostgreSQL_INCLUDE_DIR}")
  if(WEFT_TESTS)
    add_test(NAME bench-postgres COMMAND ${PROJECT_SOURCE_DIR}/tools/with-postgres --no-fsync $<TARGET_FILE:weft-bench>
      --check postgres-burst postgres-follow-ups postgres-processes postgres-resume postgres-size postgres-handoff
      postgres-backlog postgres-hot-counter postgres-slow-handler postgres-onlookers postgres-open postgres-one-document
      postgres-fold-pause postgres-tenants postgres-idle-spaces postgres-slow-flush)
    set_tests_properties(bench-postgres PROPERTIES LABELS slow)
  endif()
endif()
