cmake_minimum_required(VERSION 3.25)
project(logstore LANGUAGES CXX)

set(MISTAKE "" CACHE STRING "One of those in logstore.h, to see the test fail")

find_package(recount 1 REQUIRED)
add_executable(logstore_driver driver.cc logstore.cc)
target_link_libraries(logstore_driver PRIVATE recount::driver)

enable_testing()
recount_add_test(NAME LogStore.KeepsItsPromise USES logstore_driver
  COMMAND torture --driver "logstore_driver ${MISTAKE}" --errors --seed 1 --crashes 5000)
