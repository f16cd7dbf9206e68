add_executable(recount_bench
  growth_bench.cc insert_bench.cc main.cc paired.cc torture_bench.cc)
target_link_libraries(recount_bench PRIVATE recount::engine recount_torture benchmark::benchmark)
target_compile_definitions(recount_bench PRIVATE RECOUNT_PROGRAM="${PROJECT_BINARY_DIR}/recount")
add_dependencies(recount_bench recount)

# This shows that they run. Their figures decide nothing.
add_test(NAME Benchmarks.run COMMAND recount_bench --quick)
