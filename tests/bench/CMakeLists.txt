add_executable(recount_bench
  insert_bench.cc main.cc opening_bench.cc paired.cc torture_bench.cc)
target_link_libraries(recount_bench PRIVATE recount::engine recount_torture benchmark::benchmark)
set_source_files_properties(torture_bench.cc PROPERTIES
  COMPILE_DEFINITIONS RECOUNT_PROGRAM="${PROJECT_BINARY_DIR}/recount")
add_dependencies(recount_bench recount)

# This shows that they run. Their figures decide nothing.
add_test(NAME Benchmarks.run COMMAND recount_bench --quick)
