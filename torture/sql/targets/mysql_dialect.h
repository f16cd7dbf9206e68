#pragma once

#include <memory>
#include <optional>

#include "torture/sql/targets/inspector.h"

namespace recount::torture {

// MySQL's SQL, on tables of any shape. The built-in engine speaks it too.
class MySqlDialect : public Dialect {
 public:
  Vocabulary vocabulary() const override { return {.mysql_rows = true}; }
  std::string quote(const std::string& name) const override;
  std::vector<std::string> tables(Session& session, const std::string& database) const override;
  std::optional<TableShape> describe(Session& session, const sql::TableName& table) const override;
  std::string constraints(Session& session, const sql::TableName& table) const override;
  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& shape) const override;
  std::optional<std::string> select_through(const sql::TableName& table,
                                            const TableShape::Key& key) const override;
  std::string insert_unless_duplicate(const std::string& target,
                                      const std::string& source) const override;
  std::optional<std::string> check(Session& session, const sql::TableName& table) const override;
  void run_as_batch(Session& session, const std::function<void()>& work) const override;
};

// For a look at a crash state. Transactions that were open are still being rolled back, and hold
// their locks. The next id is to be the very next.
void wait_for_rollbacks(Session& session);

// How one server differs from another, as far as its inspector has to know.
struct MySqlTraits {
  bool is_mariadb = false;
  bool has_atomic_ddl = false;
  bool delays_key_writes = false;  // of every MyISAM table
  bool syncs_aria_log = true;
  std::string other_engine;  // the default one, if it has transactions and is not InnoDB
};

std::unique_ptr<Inspector> mysql_inspector(std::string home, const MySqlTraits& server);

}  // namespace recount::torture
