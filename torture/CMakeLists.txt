# The oracle links nothing of the engine, so it cannot take the engine's word for anything.
recount_library(oracle
  SOURCES oracle/counter_account.cc oracle/definitions.cc oracle/oracle.cc oracle/row_account.cc
  USES recount_base)

recount_library(torture
  SOURCES
    archive.cc batch.cc campaign.cc checker.cc client.cc describe.cc explore.cc generation.cc
    image.cc json.cc life.cc observer.cc plan.cc replay.cc rig.cc script_runner.cc settings.cc shrink.cc
    summary.cc tripwires.cc workload.cc
    targets/engine_target.cc targets/target.cc
  USES recount_oracle recount_recorder recount_sql PkgConfig::archive nlohmann_json::nlohmann_json)
