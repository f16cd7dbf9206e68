recount_library(core
  SOURCES
    coercion.cc collation.cc counter.cc engine.cc locks.cc options.cc policy.cc schema.cc
    sql_error.cc storage.cc table.cc transaction.cc transfer.cc value.cc policies/alisql.cc
    policies/mariadb.cc policies/myisam.cc policies/mysql57.cc policies/mysql80.cc
    policies/strict.cc
  USES recount_recovery)

recount_library(sql
  SOURCES
    sql/commands.cc sql/connection.cc sql/databases.cc sql/notices.cc sql/session.cc sql/show.cc
    sql/variables.cc sql/syntax/lexer.cc sql/syntax/parse_ddl.cc sql/syntax/parse_definitions.cc
    sql/syntax/parse_expression.cc sql/syntax/parse_rows.cc sql/syntax/parse_statement.cc
    sql/syntax/parser.cc sql/syntax/script.cc sql/ddl/alter_schema.cc sql/ddl/alter_table.cc
    sql/ddl/create_table.cc sql/ddl/make_schema.cc sql/ddl/whole_tables.cc sql/dml/evaluate.cc
    sql/dml/filter.cc sql/dml/functions.cc sql/dml/insert.cc sql/dml/load_data.cc
    sql/dml/row_writer.cc sql/dml/select.cc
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
