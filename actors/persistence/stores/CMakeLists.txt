# In SQLite 3.34 a checkpoint can be interrupted, and libpq 14 has pipelines.
find_package(SQLite3 3.34 REQUIRED)
find_package(PostgreSQL 14 QUIET)
option(WEFT_POSTGRES "Support postgresql:// stores" ${PostgreSQL_FOUND})

target_sources(weft PRIVATE
  memory/memory_events.cpp
  memory/memory_store.cpp
  open_store.cpp
  sql/event_rows.cpp
  sql/migration.cpp
  sql/spaces/change_feed.cpp
  sql/spaces/document_rows.cpp
  sql/spaces/entry_text.cpp
  sql/spaces/fold.cpp
  sql/spaces/space_log.cpp
  sql/spaces/space_reader.cpp
  sql/spaces/space_rows.cpp
  sql/spaces/upkeep.cpp
  sql/sql_store.cpp
  sql/stored_text.cpp
  sql/tables.cpp
  sql/value_text.cpp
  sqlite/file_bell.cpp
  sqlite/log_keeper.cpp
  sqlite/sqlite_database.cpp)
target_link_libraries(weft PRIVATE $<BUILD_INTERFACE:${SQLite3_LIBRARIES}> $<INSTALL_INTERFACE:SQLite::SQLite3>)
target_include_directories(weft SYSTEM PRIVATE ${SQLite3_INCLUDE_DIRS})

if(WEFT_POSTGRES)
  find_package(PostgreSQL 14 REQUIRED)
  set(postgres_sources postgres/postgres_connection.cpp postgres/postgres_database.cpp postgres/postgres_url.cpp)
  target_sources(weft PRIVATE ${postgres_sources})
  target_link_libraries(weft PRIVATE
    "$<BUILD_INTERFACE:${PostgreSQL_LIBRARIES}>" $<INSTALL_INTERFACE:PostgreSQL::PostgreSQL>)
  # Set on these files alone, so that switching the option rebuilds nothing else.
  set_source_files_properties(open_store.cpp ${postgres_sources}
    TARGET_DIRECTORY weft PROPERTIES
    COMPILE_DEFINITIONS WEFT_POSTGRES
    COMPILE_OPTIONS "-isystem${PostgreSQL_INCLUDE_DIR}")
endif()

add_subdirectory(${PROJECT_SOURCE_DIR}/runtime/store ${PROJECT_BINARY_DIR}/runtime/store)
