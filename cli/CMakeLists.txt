add_executable(recount
  arguments.cc check_script.cc compare_command.cc config_file.cc exec_command.cc explore_command.cc
  generate_command.cc inspect_command.cc list_command.cc main.cc replay_command.cc replies.cc
  report_command.cc results.cc shrink_command.cc sql_command.cc summary_text.cc terminal.cc
  torture_command.cc values.cc)
target_link_libraries(recount PRIVATE recount_torture CLI11::CLI11)
# Or else every forked child would look each symbol up again.
target_link_options(recount PRIVATE LINKER:-z,now)
set_target_properties(recount PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(arguments.cc config_file.cc PROPERTIES
  COMPILE_DEFINITIONS RECOUNT_VERSION="${PROJECT_VERSION}" COMPILE_OPTIONS -O0)
