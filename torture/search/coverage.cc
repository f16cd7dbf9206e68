#include "torture/search/coverage.h"

#include <algorithm>

#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

void raise(uint64_t& record, uint64_t value) { record = std::max(record, value); }

void add_to_sorted(std::vector<std::string>& names, const std::string& name) {
  const auto place = std::lower_bound(names.begin(), names.end(), name);
  if (place == names.end() || *place != name) names.insert(place, name);
}

// Follows the transactions of one generation.
class StatementCounter {
 public:
  explicit StatementCounter(Coverage& coverage) : coverage_(coverage) {}

  void note(const Event& event) {
    if (event.call) calls_[event.call->step] = &*event.call;
    if (event.answer && calls_.contains(event.answer->step))
      note(*calls_[event.answer->step], *event.answer);
  }

 private:
  struct Size {
    uint64_t rows = 0;
    uint64_t bytes = 0;
  };

  void note(const Call& call, const Answer& answer) {
    const bool ok = answer.error.empty();
    if (ok && call.kind != Call::Kind::other && !call.starts_or_stops())
      ++coverage_.statements[std::string(name_in(Call::kKindNames, call.kind))];
    Size& size = transactions_[call.connection];
    for (const Change& change : answer.changes) {
      if (!call.writes_rows()) continue;
      if (!change.added.empty() || !change.removed.empty())
        add_to_sorted(coverage_.written_tables, change.table);
      size.rows += change.added.size() + change.removed.size();
      for (const Row& row : change.added) {
        size.bytes += full_size_bytes(row.text);
        raise(coverage_.largest_id, row.id);
      }
    }
    if (call.effect) note(*call.effect);
    if (ok && (call.commits || call.autocommit)) {
      raise(coverage_.largest_commit_rows, size.rows);
      raise(coverage_.largest_commit_bytes, size.bytes);
    }
    if (call.commits || !answer.in_transaction) size = {};
  }

  // A witness sees the whole of a commit at once.
  void note(const Effect& effect) {
    Size size;
    for (const Effect::Table& table : effect.tables) {
      if (!table.handed_out.empty()) raise(coverage_.largest_id, table.handed_out.back());
      if (table.is_redefined()) continue;
      if (table.changes_rows()) add_to_sorted(coverage_.written_tables, table.name);
      size.rows += table.added.size() + table.removed.size();
      for (const Row& row : table.added) size.bytes += full_size_bytes(row.text);
    }
    raise(coverage_.largest_commit_rows, size.rows);
    raise(coverage_.largest_commit_bytes, size.bytes);
  }

  Coverage& coverage_;
  std::map<uint64_t, const Call*> calls_;
  std::map<std::string, Size> transactions_;  // by connection
};

}  // namespace

void Coverage::add(const Recording& recording, uint64_t generation) {
  positions += recording.moments.size() + 1;
  raise(generations, generation);
  for (const std::string& what : recording.unobserved) add_to_sorted(unobserved, what);
  StatementCounter counter(*this);
  for (const auto& moment : recording.moments) {
    if (const auto* event = std::get_if<EventPtr>(&moment)) {
      counter.note(**event);
    } else {
      ++operations;
    }
  }
  tables_written = written_tables.size();
}

void Coverage::merge(const Coverage& part) {
  for (const auto sum :
       {&Coverage::operations, &Coverage::positions, &Coverage::positions_tried,
        &Coverage::kill_states, &Coverage::power_states, &Coverage::causes, &Coverage::causes_tried,
        &Coverage::failed_calls, &Coverage::recoveries_recorded, &Coverage::pruned_states})
    this->*sum += part.*sum;
  for (const auto record :
       {&Coverage::largest_id, &Coverage::largest_commit_rows, &Coverage::largest_commit_bytes,
        &Coverage::tables, &Coverage::tables_skipped, &Coverage::generations})
    raise(this->*record, part.*record);
  for (const auto& [kind, count] : part.statements) statements[kind] += count;
  for (const std::string& what : part.unobserved) add_to_sorted(unobserved, what);
  for (const std::string& table : part.written_tables) add_to_sorted(written_tables, table);
  tables_written = written_tables.size();
}

}  // namespace recount::torture
