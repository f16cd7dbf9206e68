#pragma once

#include "torture/sql/targets/inspector.h"

namespace recount::torture {

// A table's `database` is its schema.
class PostgresDialect final : public Dialect {
 public:
  Vocabulary vocabulary() const override {
    return {.grammar = Grammar::postgres, .sequences = true};
  }
  std::vector<std::string> tables(Session& session, const std::string& database) const override;
  std::optional<TableShape> describe(Session& session, const sql::TableName& table) const override;
  std::string constraints(Session& session, const sql::TableName& table) const override;
  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& shape) const override;
  void ready_for_workload(Session& session) const override;
  void run_as_batch(Session& session, const std::function<void()>& work) const override;

  std::string oid_of(const sql::TableName& table) const;  // an expression
};

const Inspector& postgres_inspector();

}  // namespace recount::torture
