#include "recovery/describer.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::recovery {

std::string describe(const redo::Counter& counter) {
  return fmt::format("{} (version {})", counter.value, counter.version.value);
}

Describer::Describer(const dictionary::Catalog& catalog) {
  for (const auto& [id, table] : catalog.tables) learn(id, table.definition);
}

void Describer::learn(TableId table, const redo::TableDefinition& definition) {
  names_[table] = "`" + printable(definition.name) + "`";
  tables_[dictionary::slot_prefix(definition.space, dictionary::kRowSlot)] = table;
}

std::string Describer::describe(const redo::Record& record) {
  const auto* counter = std::get_if<redo::CounterRecord>(&record);
  return counter != nullptr ? describe_counter(*counter)
                            : describe_commit(std::get<redo::CommitRecord>(record));
}

std::string Describer::describe_all(std::string_view payload) {
  std::vector<std::string> parts;
  std::optional<redo::CounterRecord> last;
  for (const redo::Record& record : redo::decode_records(payload)) {
    // A long insert raises one counter row by row, and only where that ends matters.
    const auto* counter = std::get_if<redo::CounterRecord>(&record);
    if (counter != nullptr && last && last->table == counter->table) parts.pop_back();
    last = counter != nullptr ? std::optional(*counter) : std::nullopt;
    parts.push_back(describe(record));
  }
  return parts.empty() ? kSeal : join(parts, "; ");
}

std::string Describer::name_of(TableId table) const {
  const auto found = names_.find(table);
  return found == names_.end() ? fmt::format("table {}", table.value) : found->second;
}

std::string Describer::describe_counter(const redo::CounterRecord& record) const {
  return fmt::format("counter of {} to {}", name_of(record.table),
                     recovery::describe(record.counter));
}

std::string Describer::describe_commit(const redo::CommitRecord& record) {
  std::vector<std::string> parts;
  for (const auto& [id, definition] : record.tables) {
    if (definition) learn(id, *definition);
    parts.push_back((definition ? "defines " : "drops ") + name_of(id));
  }
  for (const redo::CounterRecord& reset : record.resets)
    parts.push_back("resets the " + describe_counter(reset));

  std::map<std::string, std::pair<uint64_t, uint64_t>> written_and_removed;  // by slot
  for (const auto& [key, value] : record.rows) {
    auto& counts = written_and_removed[key.substr(0, dictionary::kSlotPrefixBytes)];
    ++(value ? counts.first : counts.second);
  }
  for (const auto& [slot, counts] : written_and_removed) {
    if (!tables_.contains(slot)) continue;
    const TableId id = tables_[slot];
    const auto [written, removed] = counts;
    if (written > 0)
      parts.push_back(fmt::format("writes {} of {}", counted(written, "row"), name_of(id)));
    if (removed > 0)
      parts.push_back(fmt::format("removes {} of {}", counted(removed, "row"), name_of(id)));
  }
  return "commit that " +
         (parts.empty() ? "changes " + counted(record.rows.size(), "key") : join(parts, ", "));
}

}  // namespace recount::recovery
