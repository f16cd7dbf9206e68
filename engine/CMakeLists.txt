recount_library(core
  SOURCES
    coercion.cc collation.cc counter.cc engine.cc keys.cc locks.cc number.cc options.cc policy.cc
    schema.cc sql_error.cc storage.cc table.cc transaction.cc transfer.cc value.cc
    policies/alisql.cc policies/mariadb.cc policies/myisam.cc policies/mysql57.cc
    policies/mysql80.cc policies/strict.cc
  USES recount_recovery)

recount_library(sql
  SOURCES
    sql/alter_table.cc sql/commands.cc sql/connection.cc sql/create_table.cc sql/evaluate.cc
    sql/filter.cc sql/functions.cc sql/insert.cc sql/lexer.cc sql/load_data.cc sql/modify.cc
    sql/parse_expression.cc sql/parse_rows.cc sql/parse_statement.cc sql/parse_tables.cc
    sql/parse_types.cc sql/parser.cc sql/row_writer.cc sql/script.cc sql/select.cc sql/session.cc
    sql/show.cc sql/variables.cc
  USES recount_core)
