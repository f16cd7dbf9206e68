#pragma once

#include <optional>

#include "torture/targets/dialect.h"

namespace recount::torture {

// MySQL's SQL, on tables of any shape. The built-in engine speaks it too.
class MySqlDialect : public Dialect {
 public:
  Vocabulary vocabulary() const override { return {.mysql_rows = true}; }
  std::string quote(const std::string& name) const override;
  std::vector<std::string> tables(Session& session) const override;
  std::string id_column(Session& session, const std::string& table) const override;
  uint64_t id_maximum(Session& session, const std::string& table) const override;
  void probe(Session& session, const std::string& table, ObservedTable& observed) const override;

 protected:
  // Inserts a row of defaults. Returns its id even if that was a duplicate; nothing if the counter
  // has no value left.
  std::optional<uint64_t> insert_defaults(Session& session, const std::string& table) const;
};

}  // namespace recount::torture
