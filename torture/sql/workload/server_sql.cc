#include "torture/sql/workload/server_sql.h"

#include <algorithm>

namespace recount::torture {
namespace {

// DDL on a real server takes tens of milliseconds, and a witness reads every table after it.
Scale within_reach(Scale scale) {
  scale.tables = std::min<uint64_t>(scale.tables, 18);
  scale.columns = std::min<uint64_t>(scale.columns, 70);
  return scale;
}

std::unique_ptr<TableChanges> changes_for(Sketch& sketch) {
  if (sketch.speaks(Grammar::mysql)) return mysql_changes(sketch);
  return sketch.speaks(Grammar::postgres) ? postgres_changes(sketch) : sqlite_changes(sketch);
}

}  // namespace

ServerSql::ServerSql(Random& random, const Vocabulary& vocabulary, uint32_t threads, Scale scale)
    : sketch_(random, {vocabulary, threads, threads > 1, within_reach(scale)},
              Sketch::Purpose::witnessed),
      rows_(random, 3),
      changes_(changes_for(sketch_)),
      table_count_(
          std::max(scale.has_large_tables() ? 2 : random.between(4, 10), sketch_.scale.tables)) {
  sketch_.offer_plain_moves(rows_);
  sketch_.offer_varied_moves(rows_);
}

std::optional<Plan> ServerSql::next(const Progress& progress) {
  Random& random = sketch_.random;
  learn(progress.baseline);
  while (sketch_.tables.size() < table_count_) {
    sketch_.name = sketch_.unused_name();
    changes_->create();
    if (!random.one_in(4)) sketch_.insert(random.between(1, 4));
    if (random.one_in(4)) changes_->use_sequence();
  }
  for (uint64_t left = random.between(2, uint64_t{12} * sketch_.connections); left > 0; --left) {
    sketch_.pick_connection_and_table();
    if (sketch_.wants_bulk() && random.one_in(left)) sketch_.insert_in_bulk();
    if (random.one_in(8)) changes_->use_sequence();
    random.one_in(10) ? change_table() : rows_.draw_one();
  }
  std::vector<std::string> waiting;
  waiting.reserve(sketch_.tables.size());
  for (const auto& entry : sketch_.tables) waiting.push_back(entry.first);
  for (uint64_t left = waiting.size() - random.below(waiting.size() / 2 + 1); left > 0; --left) {
    std::swap(random.pick(waiting), waiting.back());
    sketch_.pick_connection_and_table();
    if (sketch_.tables.contains(waiting.back())) sketch_.name = waiting.back();
    waiting.pop_back();
    change_table();
  }
  return sketch_.finish_plan();
}

// What a crash may have damaged is not judged again, so it mostly makes way.
void ServerSql::learn(const Observation& baseline) {
  sketch_.tables.clear();
  sketch_.sequences.clear();
  for (const auto& [name, observed] : baseline.tables) {
    const std::string written = sketch_.written(name);
    const std::optional<TableShape>& shape = observed.definition;
    if (shape && shape->columns.empty()) {
      sketch_.sequences.insert(written);
      continue;
    }
    const bool is_sound = shape && !observed.failure && !observed.inconsistency &&
                          shape->id_position() &&
                          (shape->storage != Storage::unsynced || sketch_.random.one_in(3));
    if (!is_sound || (!observed.next && shape->counter.sequence.empty())) {
      sketch_.add("DROP TABLE " + written);
      continue;
    }
    const auto sequence = baseline.tables.find(shape->counter.sequence);
    sketch_.tables[written] = {
        *shape, (sequence == baseline.tables.end() ? observed : sequence->second).next.value_or(1)};
    sketch_.tables[written].learn_tags(observed.rows);
  }
}

void ServerSql::change_table() {
  Random& random = sketch_.random;
  const auto leave_counter_ahead = [&] {
    sketch_.insert(random.between(1, 3));
    if (!random.one_in(4)) sketch_.delete_top();
  };
  if (!random.one_in(4)) leave_counter_ahead();
  sketch_.end_transactions();
  do {
    changes_->draw_one();
  } while (random.one_in(4));
  if (random.one_in(2)) leave_counter_ahead();
  while (random.one_in(2)) rows_.draw_one();
}

}  // namespace recount::torture
