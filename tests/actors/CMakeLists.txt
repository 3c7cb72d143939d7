weft_add_test(actors graph_test.cpp timing_test.cpp)

weft_add_test(runner
  runner/committer_test.cpp runner/node_table_test.cpp runner/pending_commits_test.cpp runner/replica_test.cpp)
set_target_properties(runner-test PROPERTIES UNITY_BUILD ${WEFT_UNITY} UNITY_BUILD_BATCH_SIZE 0)
