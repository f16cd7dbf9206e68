# The oracle links nothing of the engine, so it cannot take the engine's word for anything.
recount_library(oracle
  SOURCES oracle/counter_account.cc oracle/definitions.cc oracle/oracle.cc oracle/row_account.cc
  USES recount_base)

recount_library(torture
  SOURCES
    workload/load_file.cc workload/plan.cc workload/random_sql.cc harness/check_judge.cc
    harness/classify.cc harness/client.cc harness/harness.cc harness/history_log.cc
    harness/kill_points.cc harness/observer.cc harness/recording.cc harness/recovery_worker.cc
    harness/script_runner.cc harness/sql_generation.cc harness/timeline.cc findings/annotation.cc
    findings/archive.cc findings/blame.cc findings/explanation.cc findings/image.cc
    findings/replay.cc findings/shrink.cc search/campaign.cc search/program_schedule.cc
    search/program_search.cc search/random_search.cc search/script_search.cc search/state_counter.cc
    report/inspection.cc report/json.cc report/junit.cc report/markup.cc report/merge.cc
    report/page.cc report/results_folder.cc report/story.cc report/summary.cc report/timeline.cc
    targets/engine_target.cc targets/server.cc targets/settings.cc targets/target.cc
  USES recount_oracle recount_record recount_sql PkgConfig::archive PkgConfig::libzstd
    nlohmann_json::nlohmann_json)

# optional_target(NAME LIBRARY): the adapter is built if its client library was found.
function(optional_target name library)
  set(make nullptr)
  if(TARGET ${library})
    set(make make_${name}_target)
    target_sources(recount_torture PRIVATE targets/${name}_target.cc)
    target_link_libraries(recount_torture PRIVATE ${library})
  else()
    message(STATUS "No ${library}, so no --target ${name}")
  endif()
  string(TOUPPER ${name} upper)
  set_property(SOURCE targets/target.cc APPEND PROPERTY COMPILE_DEFINITIONS RECOUNT_MAKE_${upper}=${make})
endfunction()

optional_target(mysql PkgConfig::mariadb)
optional_target(postgres PostgreSQL::PostgreSQL)
optional_target(sqlite SQLite::SQLite3)
