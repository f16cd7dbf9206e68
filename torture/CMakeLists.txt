# The oracle links nothing of the engine, so it cannot take the engine's word for anything.
recount_library(oracle
  SOURCES oracle/counter_account.cc oracle/definitions.cc oracle/oracle.cc oracle/row_account.cc
  USES recount_base)

recount_library(torture
  SOURCES
    annotation.cc archive.cc batch.cc campaign.cc checker.cc classify.cc client.cc explanation.cc
    explore.cc generation.cc history_log.cc image.cc json.cc life.cc load_file.cc observer.cc
    plan.cc replay.cc rig.cc script_runner.cc settings.cc shrink.cc state_counter.cc summary.cc
    tripwires.cc workload.cc
    exec/blame.cc exec/check_command.cc exec/exec.cc exec/recorded.cc exec/schedule.cc
    report/inspection.cc report/junit.cc report/markup.cc report/merge.cc report/page.cc
    report/results_folder.cc report/story.cc report/timeline.cc
    targets/engine_target.cc targets/server.cc targets/target.cc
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
