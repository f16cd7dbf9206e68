find_package(GTest QUIET)
find_package(rapidcheck QUIET)
pkg_check_modules(uring QUIET IMPORTED_TARGET liburing)
find_library(aio_library aio)
if(NOT TARGET GTest::gmock OR NOT rapidcheck_FOUND OR NOT TARGET SQLite::SQLite3
   OR NOT uring_FOUND OR NOT aio_library)
  message(STATUS
    "No GoogleTest, RapidCheck, SQLite, liburing or libaio, so no tests; ./run test installs them")
  return()
endif()
include(GoogleTest)

# Tests spend their time in the code under test, so their own is built for a quick compile.
add_compile_options(-O0)

add_library(recount_test_support STATIC support/errors.cc support/program.cc)
target_link_libraries(recount_test_support PUBLIC recount_base GTest::gmock_main)
set_source_files_properties(support/program.cc PROPERTIES COMPILE_DEFINITIONS
  "RECOUNT_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";RECOUNT_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")
string(REPLACE , + sanitizers "${RECOUNT_SANITIZE}")
target_compile_definitions(recount_test_support PRIVATE RECOUNT_IS_SANITIZED=$<BOOL:${sanitizers}>)

# recount_tests(NAME SOURCES file… USES target…)
function(recount_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES")
  add_executable(recount_${name}_tests ${arg_SOURCES})
  compile_by_folder(recount_${name}_tests)
  target_link_libraries(recount_${name}_tests PRIVATE recount_test_support ${arg_USES})
  gtest_discover_tests(recount_${name}_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    PROPERTIES TIMEOUT 600)
endfunction()

recount_tests(unit
  SOURCES
    base/base_test.cc base/shapes_test.cc dictionary/store_test.cc engine/policy_test.cc
    faults/blob_test.cc faults/disk_test.cc faults/frames_test.cc
    recovery/recovery_test.cc redo/log_test.cc torture/blame_test.cc torture/client_test.cc
    torture/consistency_test.cc torture/foresight_test.cc torture/oracle_test.cc
    torture/program_rules_test.cc torture/schedule_test.cc torture/summary_test.cc
    torture/reduction_test.cc torture/state_counter_test.cc torture/turns_test.cc
    torture/server_input_test.cc torture/store_oracle_test.cc torture/witnessed_test.cc
    torture/workload_test.cc
  USES recount_torture rapidcheck)
# These fork, so they cannot share a program with tests that open RocksDB.
recount_tests(harness
  SOURCES
    torture/harness_test.cc torture/pruning_test.cc torture/search_test.cc
    torture/sql_search_test.cc
    ../examples/subject/counter_subject.cc ../examples/target/rowid_target.cc
  USES recount_torture SQLite::SQLite3)
recount_tests(thread SOURCES engine/threads_test.cc USES recount_sql)
recount_tests(conformance SOURCES cli/schema_conformance_test.cc support/schema_script.cc)
add_dependencies(recount_conformance_tests recount_installed)
recount_tests(library SOURCES engine/library_test.cc USES recount::engine)
recount_tests(program
  SOURCES
    cli/compatibility_test.cc cli/conclusion_test.cc cli/damage_test.cc cli/debugging_test.cc
    cli/detects_test.cc cli/docs_test.cc cli/failing_calls_test.cc cli/generations_test.cc
    cli/exec_errors_test.cc cli/exec_files_test.cc cli/exec_glue_test.cc cli/exec_test.cc
    cli/exec_sizes_test.cc cli/explore_test.cc cli/hardship_test.cc
    cli/input_test.cc cli/layers_test.cc cli/options_test.cc cli/own_server_test.cc
    cli/package_test.cc cli/report_test.cc cli/run_script_test.cc
    cli/schema_test.cc cli/shards_test.cc cli/sql_test.cc cli/targets_test.cc cli/torture_test.cc
    cli/findings_test.cc cli/harm_test.cc cli/real_disk_test.cc cli/reruns_test.cc
    cli/events_test.cc cli/large_schemas_test.cc cli/names_test.cc cli/served_test.cc
    cli/stores_test.cc cli/verdicts_test.cc
  USES recount_torture)
recount_tests(recorder
  SOURCES
    faults/async_test.cc faults/device_test.cc faults/listener_test.cc faults/mapping_test.cc
    faults/real_states_test.cc faults/recorder_test.cc
  USES recount_device recount_model_support nlohmann_json::nlohmann_json)
add_dependencies(recount_recorder_tests recount_installed)
# Programs for those tests to run.
add_library(recount_stalled_open MODULE support/stalled_open.cc)
add_library(recount_stalled_call MODULE support/stalled_call.cc)
# The programs that recount starts load it too, and they have no sanitizer's library.
target_compile_options(recount_stalled_call PRIVATE -fno-sanitize=all)
add_executable(recount_without_namespaces support/without_namespaces.cc)
target_link_libraries(recount_without_namespaces PRIVATE PkgConfig::seccomp)
add_executable(recount_bare_rocksdb dictionary/bare_rocksdb.cc)
target_link_libraries(recount_bare_rocksdb PRIVATE RocksDB::rocksdb-shared)
add_executable(recount_careless support/careless.cc)
if(NOT RECOUNT_SANITIZE)
  target_link_options(recount_careless PRIVATE -static)
endif()
add_executable(recount_copier support/copier.cc)
target_link_libraries(recount_copier PRIVATE recount::fiu)
add_executable(recount_lmdb_put support/lmdb_put.cc)
target_link_libraries(recount_lmdb_put PRIVATE recount::lmdb)
add_executable(recount_saver support/saver.cc)
target_link_libraries(recount_saver PRIVATE PkgConfig::uring ${aio_library})
add_executable(recount_shared_memory_user support/shared_memory_user.cc)
add_executable(recount_sequence ../examples/sequence/main.cc)
target_link_libraries(recount_sequence PRIVATE recount::engine)
# Only so that lint knows how to compile them. Their test builds them as a project of their own.
add_library(recount_settings_example OBJECT EXCLUDE_FROM_ALL ../examples/settings/main.cc
  ../examples/settings/settings_file.cc ../examples/settings/settings_test.cc)
# example_driver(NAME LIBRARY), if that library is there.
function(example_driver name library)
  find_library(${library}_library ${library})
  if(${library}_library)
    add_executable(${name}_driver ../examples/drivers/${name}.cc)
    target_link_libraries(${name}_driver PRIVATE recount::driver ${${library}_library})
    list(APPEND drivers ${name}_driver)
  endif()
  return(PROPAGATE drivers)
endfunction()
add_executable(logstore_driver
  ../examples/drivers/logstore/driver.cc ../examples/drivers/logstore/logstore.cc)
target_link_libraries(logstore_driver PRIVATE recount::driver)
set(drivers logstore_driver)
example_driver(leveldb leveldb)
example_driver(sqlite sqlite3)
example_driver(tkrzw tkrzw)
example_driver(wiredtiger wiredtiger)
# They stand for users' programs, and see every byte of every state.
set_property(TARGET ${drivers} APPEND PROPERTY COMPILE_OPTIONS -O2 -fno-sanitize=all)
set_property(TARGET ${drivers} APPEND PROPERTY LINK_OPTIONS -fno-sanitize=all)
add_custom_target(recount_example_drivers DEPENDS ${drivers})
add_dependencies(recount_program_tests recount_example_drivers
  recount_installed recount_bare_rocksdb recount_careless recount_copier recount_lmdb_put
  recount_saver recount_sequence recount_shared_memory_user recount_stalled_call
  recount_stalled_open recount_without_namespaces)

add_subdirectory(fuzz)
add_subdirectory(model)

find_package(benchmark QUIET)
if(benchmark_FOUND AND leveldb_library AND NOT RECOUNT_SANITIZE)
  add_subdirectory(bench)
endif()

# Scripts with expected answers.
file(GLOB scripts CONFIGURE_DEPENDS conformance/*.sql sql/*.sql ${PROJECT_SOURCE_DIR}/examples/*.sql)
foreach(script ${scripts})
  cmake_path(GET script STEM LAST_ONLY name)
  foreach(dictionary lmdb rocksdb)
    add_test(NAME Script.${name}/${dictionary}
      COMMAND recount sql --check --dictionary ${dictionary} ${script}
      WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/sql)
  endforeach()
endforeach()

# ./run test builds this beforehand.
if(EXISTS ${PROJECT_BINARY_DIR}/thread)
  add_test(NAME Sanitized.thread COMMAND ${PROJECT_BINARY_DIR}/thread/tests/recount_thread_tests)
  set_tests_properties(Sanitized.thread PROPERTIES ENVIRONMENT
    TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/tsan-suppressions.txt)
endif()
