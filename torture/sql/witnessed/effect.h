// Works out what a statement has done, from how the database looked before it and after.

#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>

#include "torture/sql/targets/inspector.h"
#include "torture/sql/workload/outline.h"

namespace recount::torture {

struct SeenTable {
  Relation relation;
  std::optional<TableShape> definition;  // none if it cannot be read
  std::shared_ptr<const std::vector<Row>> rows = std::make_shared<const std::vector<Row>>();
  std::optional<uint64_t> next;
  // The key_values() of those rows.
  std::shared_ptr<const std::multiset<uint64_t>> keys =
      std::make_shared<const std::multiset<uint64_t>>();
};

using View = std::map<std::string, SeenTable>;  // by label

struct Circumstances {
  const Outline::Intent& intent;
  bool has_rivals = false;  // other threads have moved the counters meanwhile
  bool succeeded = true;
  // Those that the statement's open transaction has put into a table, from that value on.
  std::function<std::vector<uint64_t>(const SeenTable& table, uint64_t from)> uncommitted_ids;
};

Effect compare(const View& before, const View& after, const Circumstances& circumstances);

}  // namespace recount::torture
