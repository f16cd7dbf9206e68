// `--workload all` on a real server: seeded statements, with DDL, for one directory.
//
// A crash of a server takes up to a second, and judges all of its tables at once. So a directory
// has several, and each generation ends by changing most of them in the way that leaves most at
// stake: the top rows are deleted, so that only the counter knows their ids; then comes DDL; and
// little or nothing follows that could mend what the DDL has failed to store.

#pragma once

#include "torture/sql/workload/random_rows.h"
#include "torture/sql/workload/table_changes.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

class ServerSql final : public Workload {
 public:
  ServerSql(Random& random, const Vocabulary& vocabulary, uint32_t threads, Scale scale);

  // It never ends. The plan has steps only: how it is crashed is for a search to add.
  std::optional<Plan> next(const Progress& progress) override;
  void expect_event() override { sketch_.expects_event = true; }

 private:
  void learn(const Observation& baseline);
  void change_table();

  RandomRows sketch_;
  Mix rows_;
  const std::unique_ptr<TableChanges> changes_;
  const uint64_t table_count_;
};

}  // namespace recount::torture
