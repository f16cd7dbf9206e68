# Each library uses only those above it. The oracle links nothing of the engine, so it cannot take
# the engine's word for anything.
recount_library(oracle
  SOURCES
    oracle/counter_account.cc oracle/counter_ledger.cc oracle/definitions.cc oracle/history.cc
    oracle/oracle.cc oracle/patterns.cc oracle/printed_ids.cc oracle/row_account.cc
    oracle/row_text.cc oracle/state_account.cc oracle/state_judgement.cc oracle/table_shape.cc
  USES recount_base)

recount_library(workload
  SOURCES
    workload/any_rows.cc workload/compressed.cc
    workload/constraints.cc workload/fault_points.cc workload/fitting_values.cc
    workload/known_statements.cc workload/load_file.cc workload/mysql_changes.cc workload/outline.cc
    workload/plan.cc workload/postgres_changes.cc workload/random_sql.cc workload/row_moves.cc
    workload/scale.cc workload/schema_sql.cc workload/script_workload.cc workload/server_script.cc
    workload/server_sql.cc workload/sketch.cc workload/sqlite_changes.cc workload/table_changes.cc
    workload/table_design.cc workload/table_moves.cc workload/values.cc workload/words.cc
  USES recount_oracle recount_disk recount_sql PkgConfig::archive PkgConfig::zlib)

add_subdirectory(targets)

recount_library(harness
  SOURCES
    harness/classify.cc harness/client.cc harness/consistency.cc harness/disk_timeline.cc
    harness/effect.cc harness/fetched_ids.cc harness/file_lives.cc harness/foresight.cc
    harness/generation_runner.cc harness/harness.cc harness/history_log.cc harness/id_judge.cc
    harness/intact.cc harness/kill_points.cc harness/observer.cc harness/recording.cc
    harness/recovery_worker.cc harness/row_foresight.cc harness/script_runner.cc
    harness/sql_generation.cc harness/timeline.cc harness/turns.cc harness/witness.cc
    harness/witnessed_client.cc
  USES recount_targets recount_record)

recount_library(findings
  SOURCES
    findings/annotation.cc findings/archive.cc findings/blame.cc findings/budget.cc
    findings/capture.cc findings/explanation.cc findings/image.cc findings/image_file.cc
    findings/image_json.cc findings/reduction.cc findings/remedy.cc findings/replay.cc
    findings/shrink.cc findings/sites.cc findings/smaller_forms.cc findings/trials.cc
  USES recount_harness PkgConfig::archive PkgConfig::libzstd nlohmann_json::nlohmann_json)

recount_library(search
  SOURCES
    search/budget.cc search/campaign.cc search/cause_order.cc search/causes.cc search/collector.cc
    search/coverage.cc search/generation.cc search/orders.cc search/picks.cc
    search/program_schedule.cc search/result.cc search/state_counter.cc search/supervisor.cc
    search/sweeps.cc search/tally.cc
  USES recount_findings)

recount_library(report
  SOURCES
    report/conclusion.cc report/inspection.cc report/json.cc report/junit.cc report/markup.cc
    report/merge.cc report/page.cc report/program_story.cc report/results_folder.cc
    report/story.cc report/summary.cc report/timeline.cc
  USES recount_search)

# The subjects. Neither uses the other.
recount_library(torture
  SOURCES
    programs/check_review.cc programs/check_runner.cc programs/directory_lock.cc
    programs/failing_calls.cc programs/joined_findings.cc programs/leftovers.cc
    programs/namespaces.cc programs/outside_files.cc programs/own_files.cc
    programs/program_finding.cc programs/program_judge.cc programs/program_runner.cc
    programs/program_search.cc programs/program_subject.cc programs/real_directory.cc
    programs/recording_file.cc programs/shell_command.cc programs/stand_in.cc programs/state_copy.cc
    programs/stored_recording.cc programs/survival.cc programs/terminal.cc programs/user_server.cc
    programs/workplace.cc
    sql/known_recoveries.cc sql/random_search.cc sql/script_search.cc sql/sql_subject.cc
  USES recount_report)
