add_library(recount_model_support STATIC random_program.cc recorded_program.cc)
target_link_libraries(recount_model_support PUBLIC recount_record PkgConfig::uring ${aio_library})
set_source_files_properties(recorded_program.cc PROPERTIES COMPILE_OPTIONS -O2)

# For scripts/check-model.
add_executable(recount_check_model EXCLUDE_FROM_ALL check_model.cc model_states.cc real_run.cc)
target_link_libraries(recount_check_model PRIVATE recount_device recount_model_support recount_programs)
