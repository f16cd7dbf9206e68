cmake_minimum_required(VERSION 3.25)
project(settings LANGUAGES CXX)

option(FORGET_SYNC "Leave the file's sync out, to see the crash test fail" OFF)

add_library(settings_file settings_file.cc)
target_compile_definitions(settings_file PRIVATE FORGET_SYNC=$<BOOL:${FORGET_SYNC}>)
add_executable(settings main.cc)
target_link_libraries(settings PRIVATE settings_file)

enable_testing()

# This one passes with the sync and without it.
find_package(GTest REQUIRED)
add_executable(settings_test settings_test.cc)
target_link_libraries(settings_test PRIVATE settings_file GTest::gtest_main)
gtest_discover_tests(settings_test)

find_package(recount 1 REQUIRED)
recount_add_test(NAME Settings.SurviveACrash RECIPE crash.toml KNOWN known.txt USES settings)
