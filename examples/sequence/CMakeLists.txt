cmake_minimum_required(VERSION 3.25)
project(sequence LANGUAGES CXX)

set(RECOUNT_GIT_URL "" CACHE STRING "Build recount from here, in place of finding an installed one")

if(RECOUNT_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(recount GIT_REPOSITORY ${RECOUNT_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(recount)
else()
  find_package(recount 1 REQUIRED)
endif()

add_executable(sequence main.cc)
target_link_libraries(sequence PRIVATE recount::engine)
