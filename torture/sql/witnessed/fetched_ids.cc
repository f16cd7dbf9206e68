#include "torture/sql/witnessed/fetched_ids.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {
namespace {

bool is_in_key(const TableShape& shape, size_t position) {
  bool has_key = false;
  for (const TableShape::Key& key : shape.keys) {
    if (!key.unique) continue;
    has_key = true;
    if (std::count(key.columns.begin(), key.columns.end(), shape.columns[position].name) > 0)
      return true;
  }
  return !has_key && position == 0;
}

bool has_handed_out(const Effect& effect, const std::string& counter, uint64_t value) {
  return std::any_of(effect.tables.begin(), effect.tables.end(), [&](const auto& seen) {
    return seen.name == counter &&
           std::binary_search(seen.handed_out.begin(), seen.handed_out.end(), value);
  });
}

// As s, 's' or 'public.s'.
bool names_sequence(const Words& statement, const std::string& name) {
  return mentions(statement, name) ||
         std::any_of(statement.begin(), statement.end(), [&](const Word& word) {
           return word.kind == Word::Kind::string &&
                  mentions(words_of(word.unquoted(), Grammar::postgres), name);
         });
}

}  // namespace

std::multiset<uint64_t> key_values(const TableShape& shape,
                                   const std::vector<std::vector<sql::Cell>>& rows) {
  std::multiset<uint64_t> values;
  for (size_t i = 0; i < shape.columns.size(); ++i) {
    if (!is_in_key(shape, i)) continue;
    for (const std::vector<sql::Cell>& cells : rows) {
      const std::optional<uint64_t> value =
          i < cells.size() && cells[i] ? parse_unsigned(*cells[i]) : std::nullopt;
      if (value > 0U) values.insert(*value);
    }
  }
  return values;
}

void FetchedIds::follow(const View& before, const View& after, const Words& statement,
                        const sql::Reply& reply, Effect& effect) {
  follow_sequences(effect);
  // What a write draws is for its own rows.
  if (!statement.empty() &&
      !statement[0].is_one_of({"INSERT", "REPLACE", "UPDATE", "MERGE", "COPY", "LOAD"})) {
    note_drawn(after, effect);
    note_answered(after, statement, reply);
  }
  if (unstored_.empty()) return;
  std::vector<uint64_t> stored;
  for (const Effect::Table& seen : effect.tables) {
    if (seen.added.empty()) continue;
    const SeenTable& table = after.at(seen.name);
    const auto old = before.find(seen.name);
    // The rows of a table that is altered or renamed are not new.
    const bool is_altered = seen.was || (seen.is_redefined() && old != before.end());
    if (is_altered || !table.definition || table.definition->storage != Storage::logged) continue;
    const std::multiset<uint64_t> none;
    const std::multiset<uint64_t>& had = old == before.end() ? none : *old->second.keys;
    std::vector<uint64_t> values;
    std::set_difference(table.keys->begin(), table.keys->end(), had.begin(), had.end(),
                        std::back_inserter(values));
    const std::string& sequence = table.definition->counter.sequence;
    const std::string& own = sequence.empty() ? seen.name : sequence;
    std::copy_if(values.begin(), values.end(), std::back_inserter(stored), [&](uint64_t value) {
      const auto fetch = unstored_.find(value);
      return fetch != unstored_.end() &&
             (fetch->second.sequences.contains(own) || !has_handed_out(effect, own, value));
    });
  }
  for (const uint64_t value : stored) store(value, after, effect);
}

// A sequence keeps its values under a new name, and loses those that it is to give again.
void FetchedIds::follow_sequences(const Effect& effect) {
  for (auto& [value, fetch] : unstored_) {
    const std::set<std::string> old = fetch.sequences;
    for (const Effect::Table& seen : effect.tables) {
      const bool has_given = old.contains(seen.was.value_or(seen.name));
      if (has_given && seen.next && value < seen.reset_to.value_or(*seen.next)) {
        fetch.sequences.insert(seen.name);
      } else {
        fetch.sequences.erase(seen.name);
      }
    }
  }
  std::erase_if(unstored_, [](const auto& entry) { return entry.second.sequences.empty(); });
}

// With no cache, each value that a sequence has passed was given to the statement.
void FetchedIds::note_drawn(const View& after, const Effect& effect) {
  constexpr size_t kMostOfOneStatement = 10'000;
  for (const Effect::Table& seen : effect.tables) {
    if (seen.generated.empty() || !after.at(seen.name).relation.is_sequence) continue;
    const TableShape::Counter& counter = after.at(seen.name).definition->counter;
    uint64_t value = seen.generated.front();
    for (size_t left = counter.cache == 1 ? kMostOfOneStatement : 1; left > 0 && value < *seen.next;
         --left, value += counter.step)
      unstored_[value].sequences.insert(seen.name);
  }
}

// A value from a cache leaves the sequence as it was, and shows only in the reply.
void FetchedIds::note_answered(const View& after, const Words& statement, const sql::Reply& reply) {
  if (reply.columns.size() != 1 ||
      (!has_phrase(statement, {"nextval"}) && !has_phrase(statement, {"NEXT", "VALUE"})))
    return;
  for (const auto& [label, table] : after) {
    if (!table.relation.is_sequence || !table.next || table.definition->counter.cache == 1 ||
        !names_sequence(statement, table.relation.name.name))
      continue;
    for (const std::vector<sql::Cell>& row : reply.rows) {
      const uint64_t value = parse_unsigned(row.at(0).value_or("")).value_or(0);
      if (value > 0 && value < *table.next) unstored_[value].sequences.insert(label);
    }
  }
}

void FetchedIds::store(uint64_t value, const View& after, Effect& effect) {
  const auto found = unstored_.find(value);
  if (found == unstored_.end() || ++found->second.rows < found->second.sequences.size()) return;
  for (const std::string& label : found->second.sequences) {
    auto seen = std::find_if(effect.tables.begin(), effect.tables.end(),
                             [&](const Effect::Table& each) { return each.name == label; });
    if (seen == effect.tables.end())
      seen = effect.tables.insert(seen, {.name = label, .next = after.at(label).next});
    std::vector<uint64_t>& ids = seen->handed_out;
    const auto place = std::lower_bound(ids.begin(), ids.end(), value);
    if (place == ids.end() || *place != value) ids.insert(place, value);
  }
  unstored_.erase(found);
}

}  // namespace recount::torture
