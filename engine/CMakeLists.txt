recount_library(core
  SOURCES
    coercion.cc collation.cc counter.cc engine.cc keys.cc locks.cc number.cc options.cc policy.cc
    schema.cc sequence.cc sql_error.cc storage.cc table.cc transaction.cc transfer.cc value.cc
    policies/alisql.cc policies/mariadb.cc policies/myisam.cc policies/mysql57.cc
    policies/mysql80.cc policies/strict.cc
  USES recount_recovery)

recount_library(sql
  SOURCES
    sql/alter_schema.cc sql/alter_table.cc sql/cast.cc sql/column_order.cc sql/commands.cc
    sql/connection.cc sql/create_table.cc sql/databases.cc sql/evaluate.cc sql/filter.cc
    sql/functions.cc sql/insert.cc sql/lexer.cc sql/load_data.cc sql/maintain.cc sql/make_schema.cc
    sql/modify.cc sql/notices.cc sql/parse_alter.cc sql/parse_create.cc sql/parse_definitions.cc
    sql/parse_expression.cc sql/parse_refusals.cc sql/parse_rows.cc sql/parse_statement.cc
    sql/parse_types.cc sql/parser.cc sql/rebuild.cc sql/row_writer.cc sql/script.cc sql/select.cc
    sql/session.cc sql/show.cc sql/sql_mode.cc sql/variables.cc sql/whole_tables.cc
  USES recount_core)

# The installed library. It is shared, so that a program that links it needs no header or library
# of LMDB, RocksDB or libfiu.
add_library(recount_engine SHARED library.cc)
add_library(recount::engine ALIAS recount_engine)
target_include_directories(recount_engine PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(recount_engine INTERFACE cxx_std_17)
target_link_libraries(recount_engine PRIVATE recount_sql)
target_link_options(recount_engine PRIVATE
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/library.map)
set_target_properties(recount_engine PROPERTIES
  EXPORT_NAME engine VERSION ${PROJECT_VERSION} SOVERSION 1)
