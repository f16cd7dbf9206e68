# The core, which knows no subject and nothing of the engine.
recount_library(harness
  SOURCES
    harness/damage.cc harness/disk_timeline.cc harness/ragged_states.cc harness/recording.cc
    harness/timeline.cc harness/workplace.cc
  USES recount_record)

recount_library(findings
  SOURCES
    findings/archive.cc findings/blame.cc findings/cause.cc findings/confirmation.cc
    findings/explanation.cc findings/image.cc findings/image_file.cc findings/like_crash.cc
    findings/reduction.cc findings/remedy.cc findings/sites.cc findings/trials.cc
  USES recount_harness recount_device PkgConfig::archive PkgConfig::libzstd
    nlohmann_json::nlohmann_json)

recount_library(search
  SOURCES
    search/budget.cc search/campaign.cc search/cause_order.cc search/causes.cc search/collector.cc
    search/failures.cc search/orders.cc search/schedule.cc search/state_counter.cc
    search/supervisor.cc search/sweeps.cc search/tally.cc
  USES recount_findings)

recount_library(report
  SOURCES
    report/json.cc report/junit.cc report/markup.cc report/page.cc report/results_folder.cc
    report/summary.cc report/timeline.cc
  USES recount_search)

# The subject of exec.
recount_library(programs
  SOURCES
    programs/check_review.cc programs/check_runner.cc programs/file_lives.cc programs/intact.cc
    programs/later_generations.cc programs/leads.cc programs/namespaces.cc
    programs/own_points.cc programs/program_image.cc programs/program_judge.cc
    programs/program_past.cc programs/program_runner.cc programs/program_search.cc
    programs/program_subject.cc programs/real_directory.cc programs/recording_file.cc
    programs/reruns.cc programs/shell_command.cc programs/stand_in.cc programs/state_copy.cc
    programs/user_directory.cc
  USES recount_search)

# The subject of --driver. Its oracle and its drivers see every byte of every state.
add_library(recount_driver INTERFACE)
add_library(recount::driver ALIAS recount_driver)
set_target_properties(recount_driver PROPERTIES EXPORT_NAME driver)
target_compile_features(recount_driver INTERFACE cxx_std_17)
target_include_directories(recount_driver INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/stores/include> $<INSTALL_INTERFACE:include>)

recount_library(store_oracle
  SOURCES
    stores/oracle/answers.cc stores/oracle/requests.cc stores/oracle/store_oracle.cc
    stores/oracle/writes.cc
  USES recount_base)

recount_library(drivers
  SOURCES
    stores/drivers/lmdb_driver.cc stores/drivers/rocksdb_driver.cc stores/drivers/store_settings.cc
  USES recount_driver recount_base recount::lmdb RocksDB::rocksdb-shared)

recount_library(store_run
  SOURCES
    stores/run/conversation.cc stores/run/crashes.cc stores/run/store_harness.cc
    stores/run/store_past.cc stores/run/store_recorder.cc stores/run/store_script.cc
  USES recount_store_oracle recount_drivers recount_search)

recount_library(stores
  SOURCES
    stores/findings/rehearsal.cc stores/findings/store_capture.cc stores/findings/store_image.cc
    stores/findings/store_reducer.cc stores/findings/store_replay.cc
    stores/search/store_explore.cc stores/search/store_subject.cc stores/search/store_torture.cc
    stores/search/store_workload.cc
  USES recount_store_run)

# The subject of SQL. The oracle links nothing of the engine, so it cannot take the
# engine's word for anything.
recount_library(oracle
  SOURCES
    sql/oracle/counter_account.cc sql/oracle/counter_ledger.cc sql/oracle/definitions.cc
    sql/oracle/history.cc sql/oracle/name_ledger.cc sql/oracle/oracle.cc
    sql/oracle/parsed_account.cc
    sql/oracle/row_account.cc sql/oracle/row_text.cc sql/oracle/state_account.cc
    sql/oracle/state_judgement.cc sql/oracle/table_shape.cc
  USES recount_base)

recount_library(workload
  SOURCES
    sql/workload/constraints.cc sql/workload/known_statements.cc sql/workload/load_file.cc
    sql/workload/mysql_changes.cc sql/workload/name_changes.cc sql/workload/outline.cc
    sql/workload/postgres_changes.cc
    sql/workload/random_rows.cc sql/workload/random_sql.cc sql/workload/scale.cc
    sql/workload/schema_sql.cc sql/workload/script_workload.cc sql/workload/server_script.cc
    sql/workload/server_sql.cc sql/workload/sketch.cc sql/workload/sqlite_changes.cc
    sql/workload/steps.cc sql/workload/table_changes.cc sql/workload/table_design.cc
    sql/workload/values.cc sql/workload/words.cc
  USES recount_oracle recount_disk recount_sql PkgConfig::archive PkgConfig::zlib)

add_subdirectory(sql/targets)

recount_library(clients
  SOURCES
    sql/client/consistency.cc sql/client/history_log.cc sql/client/observer.cc
    sql/parsed/classify.cc sql/parsed/client.cc sql/parsed/foresight.cc sql/witnessed/effect.cc
    sql/witnessed/fetched_ids.cc sql/witnessed/witness.cc sql/run/events.cc
    sql/run/generation_runner.cc
    sql/run/harness.cc sql/run/kill_points.cc sql/run/recovery_worker.cc sql/run/script_runner.cc
    sql/run/sql_generation.cc sql/run/sql_past.cc sql/run/turns.cc
  USES recount_targets recount_harness)

recount_library(sql_findings
  SOURCES
    sql/findings/annotation.cc sql/findings/capture.cc sql/findings/inspection.cc
    sql/findings/mend.cc sql/findings/shrink.cc sql/findings/sql_cause.cc sql/findings/sql_image.cc
    sql/findings/sql_reduction.cc sql/findings/story_of_history.cc
  USES recount_clients recount_findings)

recount_library(sql_search
  SOURCES
    sql/search/known_recoveries.cc sql/search/random_batch.cc sql/search/random_search.cc
    sql/search/script_search.cc sql/search/sql_campaign.cc sql/search/sql_subject.cc
  USES recount_sql_findings recount_search)

add_library(recount_torture INTERFACE)
target_link_libraries(recount_torture INTERFACE
  recount_report recount_programs recount_stores recount_sql_search)
