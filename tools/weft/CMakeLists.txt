find_package(CLI11 REQUIRED)

add_executable(weft-cli main.cpp store/command.cpp)
set_target_properties(weft-cli PROPERTIES OUTPUT_NAME weft RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_definitions(weft-cli PRIVATE WEFT_VERSION="${PROJECT_VERSION}")
target_include_directories(weft-cli PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(weft-cli PRIVATE weft CLI11::CLI11)
# Optimising CLI11 fully takes long. At -O0, though, the linker would take these files' slow copies of
# std::string and nlohmann/json for the whole program.
target_compile_options(weft-cli PRIVATE $<$<CONFIG:Release,RelWithDebInfo>:-O1>)

if(WEFT_LUA)
  find_package(fmt REQUIRED)
  add_library(weft-scenarios STATIC
    audit/attempt.cpp
    audit/audit.cpp
    audit/call_book.cpp
    audit/endings.cpp
    audit/event_book.cpp
    audit/history.cpp
    audit/lane_order.cpp
    audit/ledger.cpp
    audit/model.cpp
    audit/privacy.cpp
    audit/timeline.cpp
    replay/authorship.cpp
    replay/command.cpp
    replay/difference.cpp
    replay/expectations.cpp
    replay/fault_watch.cpp
    replay/host_graph.cpp
    replay/junit.cpp
    replay/narrator.cpp
    replay/output_file.cpp
    replay/probes.cpp
    replay/recorder.cpp
    replay/replay.cpp
    replay/scenario_files.cpp
    replay/scripted_body.cpp
    replay/stage.cpp
    replay/store_copy.cpp
    scenario/claims.cpp
    scenario/counters.cpp
    scenario/field_reader.cpp
    scenario/grammar.cpp
    scenario/names.cpp
    scenario/pattern_file.cpp
    scenario/piece_step.cpp
    scenario/scenario.cpp
    scenario/source.cpp
    scenario/wording.cpp)
  # One file for each folder, as in the library.
  get_target_property(sources weft-scenarios SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(weft-scenarios PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_MODE GROUP)
  # To hosts it is weft::replay, with the header <weft/replay.hpp>.
  add_library(weft::replay ALIAS weft-scenarios)
  set_target_properties(weft-scenarios PROPERTIES EXPORT_NAME replay)
  target_include_directories(weft-scenarios PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}> $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  target_link_libraries(weft-scenarios PUBLIC weft PRIVATE fmt::fmt $<BUILD_INTERFACE:Boost::headers>)
  add_library(weft-piece-commands STATIC
    piece/collect.cpp
    piece/command.cpp
    piece/dependents.cpp
    piece/follower.cpp
    piece/reachability.cpp
    piece/references.cpp
    piece/run.cpp
    piece/sender.cpp
    piece/snapshot.cpp
    piece/visit.cpp
    serve/command.cpp
    serve/json_rpc.cpp
    serve/line_channel.cpp
    serve/methods.cpp
    serve/pipeline.cpp
    serve/watches.cpp)
  set_target_properties(weft-piece-commands PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 10)
  target_link_libraries(weft-piece-commands PRIVATE weft-scenarios)
  target_link_libraries(weft-cli PRIVATE weft-piece-commands weft-scenarios)
  target_compile_definitions(weft-cli PRIVATE WEFT_LUA)
  add_subdirectory(experiment)
  add_subdirectory(simulate)
  target_link_libraries(weft-cli PRIVATE weft-experiment weft-simulator)
endif()
