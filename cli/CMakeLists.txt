add_executable(recount
  main.cc
  options/command_line.cc options/idle_options.cc options/known_files.cc
  options/option_list.cc options/shared_options.cc options/toml.cc
  output/findings_text.cc output/output_files.cc
  output/replies.cc output/results.cc output/terminal.cc
  commands/campaign_run.cc commands/check_script.cc commands/compare.cc commands/exec.cc
  commands/explore.cc commands/generate.cc commands/inspect.cc commands/list.cc commands/replay.cc
  commands/named_outputs.cc commands/program_run.cc commands/rerun.cc
  commands/report.cc commands/saved_images.cc commands/shrink.cc commands/sql.cc
  commands/store_run.cc commands/torture.cc commands/user_sql.cc)
compile_by_folder(recount)
target_link_libraries(recount PRIVATE recount_torture CLI11::CLI11)
# Or else every forked child would look each symbol up again.
target_link_options(recount PRIVATE LINKER:-z,now)
set_target_properties(recount PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(main.cc PROPERTIES COMPILE_DEFINITIONS RECOUNT_VERSION="${PROJECT_VERSION}")
# This includes CLI11, and runs once.
if(RECOUNT_QUICK_BUILD)
  set_source_files_properties(options/command_line.cc PROPERTIES COMPILE_OPTIONS -O0)
endif()
