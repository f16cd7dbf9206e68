#pragma once

#include "torture/sql/targets/inspector.h"
#include "torture/sql/targets/mysql_dialect.h"

namespace recount::torture {

class MySqlInspector final : public Inspector {
 public:
  struct Server {
    bool is_mariadb = false;
    bool has_atomic_ddl = false;
    bool delays_key_writes = false;  // of every MyISAM table
    bool syncs_aria_log = true;
  };

  MySqlInspector(std::string home, const Server& server)
      : Inspector(std::move(home)), server_(server) {}

  void prepare(Session& session) const override;
  void borrow(Session& session, const std::function<void()>& reads) const override;
  std::vector<Relation> list(Session& session) const override;
  std::vector<std::string> read_uncommitted(Session& session,
                                            const std::string& query) const override;
  bool has_side_effects(Session& session) const override;
  Atomicity atomicity_of(const Words& ddl) const override;
  void disarm(Session& session) const override;
  std::optional<uint64_t> take_value(Session& session, const sql::TableName& name,
                                     const TableShape& shape) const override;

 private:
  TableShape define_table(Session& session, const sql::TableName& name) const override;
  TableShape define_sequence(Session& session, const sql::TableName& name) const override;
  std::optional<uint64_t> read_counter(Session& session, const sql::TableName& name,
                                       const TableShape& shape) const override;

  struct Options {
    std::string text;  // all that follows the columns and keys, but the counter
    std::string engine;
    uint64_t next = 1;
  };
  Options options_of(Session& session, const sql::TableName& name) const;
  Storage storage_of(const Options& options) const;
  void find_sequence(TableShape& shape) const;

  const Server server_;
  const MySqlDialect dialect_{};
};

}  // namespace recount::torture
