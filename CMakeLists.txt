cmake_minimum_required(VERSION 3.25)
project(recount VERSION 1.0.0 LANGUAGES CXX
  DESCRIPTION "Crash-recovery fault injection for AUTO_INCREMENT counters")

option(RECOUNT_BUILD_PROGRAM "Build the program, and not only the library recount::engine"
  ${PROJECT_IS_TOP_LEVEL})
option(RECOUNT_BUILD_TESTS "Build the tests, if their packages are found"
  ${PROJECT_IS_TOP_LEVEL})
option(RECOUNT_BY_FOLDER "Compile the files of each folder as one, which is quicker" ON)
option(RECOUNT_QUICK_BUILD "Optimise less where a run spends little time, to build sooner" OFF)
set(RECOUNT_SANITIZE "" CACHE STRING "What to pass to -fsanitize=, such as thread")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -g1")
  if(RECOUNT_SANITIZE)
    set(CMAKE_CXX_FLAGS_RELEASE "-Og -g1")
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()

include(cmake/targets.cmake)
include(cmake/dependencies.cmake)

# Each folder uses only those above it.
add_subdirectory(base)
add_subdirectory(faults)
add_subdirectory(redo)
add_subdirectory(dictionary)
add_subdirectory(recovery)
add_subdirectory(engine)
if(RECOUNT_BUILD_PROGRAM)
  add_subdirectory(torture)
  add_subdirectory(cli)
  # Most of a build goes into optimising. These are the parts that can best do with less of it.
  set(cold recount recount_device recount_findings recount_report recount_sql_findings
    recount_stores)
  set(warm recount_programs recount_search recount_sql_search recount_targets recount_workload)
  if(RECOUNT_SANITIZE)
    set_property(TARGET ${cold} ${warm} APPEND PROPERTY COMPILE_OPTIONS -O0)
  elseif(RECOUNT_QUICK_BUILD)
    set_property(TARGET ${cold} APPEND PROPERTY COMPILE_OPTIONS $<$<CONFIG:Release>:-Og>)
    set_property(TARGET ${warm} recount_clients recount_harness recount_record recount_store_run
      APPEND PROPERTY COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endif()
endif()

include(cmake/install.cmake)

if(RECOUNT_BUILD_PROGRAM AND RECOUNT_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
