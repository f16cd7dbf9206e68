# recount_add_test(NAME name
#                  RECIPE file.toml | COMMAND torture|explore|exec argument…
#                  [OPTIONS option…] [KNOWN file…] [USES target…] [JUNIT file])
#
# Registers a run of recount with CTest. It runs in the current binary directory. Its images go to
# recount/NAME there, and its JUnit file to recount/NAME.xml. RECIPE and KNOWN are relative to the
# current source directory. The programs that USES names are on the PATH of its commands.
function(recount_add_test)
  cmake_parse_arguments(PARSE_ARGV 0 arg "" "NAME;RECIPE;JUNIT" "COMMAND;OPTIONS;KNOWN;USES")
  if(NOT DEFINED arg_NAME OR DEFINED arg_UNPARSED_ARGUMENTS
     OR NOT (DEFINED arg_RECIPE OR DEFINED arg_COMMAND))
    message(FATAL_ERROR "recount_add_test() takes NAME, and RECIPE or COMMAND")
  endif()
  if(NOT TARGET recount::recount)
    message(FATAL_ERROR "recount_add_test() needs the program, and this recount is only the library")
  endif()
  if(NOT DEFINED arg_COMMAND)
    set(arg_COMMAND exec)
  endif()
  set(out "${CMAKE_CURRENT_BINARY_DIR}/recount/${arg_NAME}")
  if(NOT DEFINED arg_JUNIT)
    set(arg_JUNIT "${out}.xml")
  endif()

  # Each word is quoted for a second evaluation, so that a check may hold a semicolon.
  set(options "--out [==[${out}]==] --junit [==[${arg_JUNIT}]==]")
  if(DEFINED arg_RECIPE)
    cmake_path(ABSOLUTE_PATH arg_RECIPE)
    string(APPEND options " --config [==[${arg_RECIPE}]==]")
  endif()
  foreach(file IN LISTS arg_KNOWN)
    cmake_path(ABSOLUTE_PATH file)
    string(APPEND options " --known [==[${file}]==]")
  endforeach()
  foreach(word IN LISTS arg_OPTIONS)
    string(APPEND options " [==[${word}]==]")
  endforeach()
  set(words "")
  foreach(word IN LISTS arg_COMMAND)
    string(APPEND words " [==[${word}]==] ${options}")
    set(options "")
  endforeach()
  cmake_language(EVAL CODE "add_test(NAME [==[${arg_NAME}]==] COMMAND recount::recount ${words})")

  set_property(TEST "${arg_NAME}" APPEND PROPERTY LABELS recount)
  foreach(target IN LISTS arg_USES)
    set_property(TEST "${arg_NAME}" APPEND PROPERTY
      ENVIRONMENT_MODIFICATION "PATH=path_list_prepend:$<TARGET_FILE_DIR:${target}>")
  endforeach()
endfunction()
