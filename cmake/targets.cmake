set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# Designated initialisers leave members out on purpose. GCC 12's -Wrestrict and
# -Wmaybe-uninitialized fire inside std::string and std::optional.
add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -Wno-sign-conversion -Wshadow
  -Wno-missing-field-initializers -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=
  "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-maybe-uninitialized>")
# GCC spends a tenth of its time collecting garbage, unless it may grow to this many KiB.
if(RECOUNT_BY_FOLDER)
  add_compile_options("$<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=600000>")
endif()
if(RECOUNT_SANITIZE)
  add_compile_options(-fsanitize=${RECOUNT_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${RECOUNT_SANITIZE})
endif()

# Most of the time for a file goes into its headers and their templates, so those of one folder are
# compiled as one, with those of the folders in it. No two of them may define the same name, even in
# an unnamed namespace.
function(compile_by_folder target)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    string(REGEX MATCH "^[^/]*/" folder ${source})
    string(MAKE_C_IDENTIFIER "in/${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${RECOUNT_BY_FOLDER} UNITY_BUILD_MODE GROUP)
endfunction()

# recount_library(NAME SOURCES file… USES target…)
function(recount_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;USES")
  add_library(recount_${name} STATIC ${arg_SOURCES})
  target_include_directories(recount_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(recount_${name} PUBLIC ${arg_USES})
  compile_by_folder(recount_${name})
endfunction()
