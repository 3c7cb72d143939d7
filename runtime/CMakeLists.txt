target_sources(weft PRIVATE
  conversion/misreading.cpp
  conversion/unknown_members.cpp
  drivers/faulty_store.cpp
  drivers/gateway.cpp
  drivers/hosted.cpp
  drivers/instance.cpp
  drivers/loop.cpp
  drivers/loop_actors.cpp
  drivers/manual.cpp
  drivers/own_thread.cpp
  drivers/switchboard.cpp
  drivers/worker_pool.cpp
  drivers/world.cpp
  effect_on.cpp
  handle.cpp
  runtime.cpp
  simulation.cpp
  task.cpp
  tx.cpp
  values.cpp)

add_subdirectory(script)
add_subdirectory(inspect)
add_subdirectory(patterns)
add_subdirectory(signals)
add_subdirectory(tables)
