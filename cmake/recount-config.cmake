include("${CMAKE_CURRENT_LIST_DIR}/recount-targets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/recount-add-test.cmake")
