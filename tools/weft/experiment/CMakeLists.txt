include(${PROJECT_SOURCE_DIR}/cmake/find-csv.cmake)
if(NOT TARGET weft-libcsv)
  message(FATAL_ERROR "weft's experiments need libcsv: on Debian, install libcsv-dev")
endif()

# To hosts it is weft::experiment, with the header <weft/experiment.hpp>.
add_library(weft-experiment STATIC)
add_library(weft::experiment ALIAS weft-experiment)

# Adds sources that a unity build compiles as one file.
function(weft_experiment_sources group)
  target_sources(weft-experiment PRIVATE ${ARGN})
  set_source_files_properties(${ARGN} PROPERTIES UNITY_GROUP ${group})
endfunction()

weft_experiment_sources(reading
  calls.cpp csv_trace.cpp distribution.cpp experiment.cpp faults.cpp flow.cpp quantities.cpp ramp.cpp random.cpp
  series.cpp settings.cpp)
weft_experiment_sources(running
  costs.cpp figures.cpp lanes.cpp machine.cpp meter.cpp relations.cpp results.cpp study.cpp trial.cpp warnings.cpp)
weft_experiment_sources(reporting
  answer.cpp charts.cpp command.cpp expectations.cpp exports.cpp host_experiment.cpp markup.cpp output_folder.cpp
  report.cpp scale.cpp tables.cpp timelines.cpp)

set_target_properties(weft-experiment PROPERTIES
  EXPORT_NAME experiment UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_MODE GROUP)
target_link_libraries(weft-experiment
  PUBLIC weft::replay
  PRIVATE fmt::fmt weft-libcsv $<BUILD_INTERFACE:Boost::headers>)
# A fused multiply and add rounds once, so a processor that has one would draw other numbers from a seed.
target_compile_options(weft-experiment PRIVATE -ffp-contract=off)
