// `torture --schema`: seeded statements on the user's own tables. Their definitions stay as they
// are.

#pragma once

#include <functional>

#include "engine/sql/reply.h"
#include "torture/sql/workload/constraints.h"
#include "torture/sql/workload/random_rows.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

// The tables that rows can be made for, and how.
struct SchemaFit {
  // No reading of a schema tells what its checks and triggers will take. So each way to make a row
  // is tried on each table, parents first, on a copy of the database that `execute` leads to.
  static SchemaFit find(const std::vector<UserTable>& tables, const Vocabulary& vocabulary,
                        const std::function<sql::Reply(const std::string&)>& execute);

  // By their names as SQL writes them, as are the parents that they refer to.
  std::map<std::string, SketchedTable> tables;
  std::vector<std::string> notes;  // on those that are skipped
};

class SchemaSql final : public Workload {
 public:
  // Many tables take turns, a few in each generation. `turn` outlives it, and counts them.
  SchemaSql(Random& random, const Vocabulary& vocabulary, const SchemaFit& fit, uint64_t& turn);

  std::optional<Plan> next(const Progress& progress) override;
  void expect_event() override { sketch_.expects_event = true; }

 private:
  RandomRows sketch_;
  Mix rows_;
  uint64_t& turn_;
  bool has_begun_ = false;
};

}  // namespace recount::torture
