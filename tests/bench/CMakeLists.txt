add_executable(recount_bench
  finding_bench.cc growth_bench.cc insert_bench.cc main.cc paired.cc runs.cc size_bench.cc
  store_bench.cc torture_bench.cc)
target_link_libraries(recount_bench PRIVATE
  recount::engine recount_torture benchmark::benchmark ${leveldb_library})
target_compile_definitions(recount_bench PRIVATE
  RECOUNT_PROGRAM="${PROJECT_BINARY_DIR}/recount" RECOUNT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_dependencies(recount_bench recount recount_example_drivers)

# This shows that they run. Their figures decide nothing.
add_test(NAME Benchmarks.run COMMAND recount_bench --quick)
