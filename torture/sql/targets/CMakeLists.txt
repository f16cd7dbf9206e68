recount_library(targets
  SOURCES
    catalog.cc defaults_file.cc dialect.cc digests.cc
    documented_policy.cc event_handler.cc inspector.cc
    installation.cc my_cnf.cc mysql_accounts.cc mysql_dialect.cc mysql_inspector.cc
    postgres_dialect.cc postgresql_conf.cc served_target.cc server.cc settings.cc sqlite_dialect.cc
    user_schema.cc
  USES recount_workload recount_harness)

# target(NAME FILES [CLIENT_LIBRARY]): FILES define NAME_kind(), and are built if the library was found.
function(target name files)
  if(ARGN AND NOT TARGET ${ARGN})
    message(STATUS "No ${ARGN}, so no --target ${name}")
    set(rows "${rows}LEFT_OUT(${name})" PARENT_SCOPE)
    return()
  endif()
  target_sources(recount_targets PRIVATE ${files})
  target_link_libraries(recount_targets PRIVATE ${ARGN})
  set(rows "${rows}BUILT(${name})" PARENT_SCOPE)
endfunction()

set(rows "")
target(engine engine_target.cc)
target(mariadb "mysql_events.cc;mysql_server.cc;mysql_target.cc" PkgConfig::mariadb)
target(mysql "mysql_events.cc;mysql_server.cc;mysql_target.cc" PkgConfig::mariadb)
target(postgres "postgres_events.cc;postgres_server.cc;postgres_target.cc"
  PostgreSQL::PostgreSQL)
target(sqlite sqlite_target.cc SQLite::SQLite3)

compile_by_folder(recount_targets)
set_source_files_properties(catalog.cc PROPERTIES COMPILE_DEFINITIONS "RECOUNT_TARGETS=${rows}")
