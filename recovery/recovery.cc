#include "recovery/recovery.h"

#include <algorithm>

#include "base/file.h"
#include "faults/bugs.h"
#include "faults/points.h"
#include "recovery/data_directory.h"

namespace recount::recovery {
namespace {

using faults::Bug;
using faults::Point;

// Syncing alone would not do: after a failed sync the kernel holds pages that it will never write.
// Segments go in order, so that a seal is durable before anything after it.
void rewrite_end(const std::string& directory, const redo::LogEnd& log) {
  for (const redo::Segment& segment : log.segments) {
    if (segment.number < log.unproven.segment) continue;
    File file(segment.path(directory), O_RDWR);
    std::string bytes = file.read_to_end();
    if (&segment == &log.segments.back() && log.torn_bytes > 0) {
      bytes.resize(log.offset);
      if (!planted(Bug::torn_tail_left)) file.truncate(log.offset);
    }
    const uint64_t from =
        segment.number == log.unproven.segment ? log.unproven.offset : redo::kSectorBytes;
    file.write_at(from, std::string_view(bytes).substr(std::min(from, bytes.size())));
    faults::pass(Point::recovery_rewrite_written);
    if (!planted(Bug::recovery_not_synced)) file.sync();
  }
}

}  // namespace

void State::apply(const redo::CounterRecord& record) {
  const auto table = catalog.tables.find(record.table);
  if (table == catalog.tables.end()) return;
  redo::Counter& counter = table->second.counter;
  if (planted(Bug::recovery_ignores_versions)) counter.version = record.counter.version;
  counter = std::max(counter, record.counter);
}

void State::apply(redo::CommitRecord&& record) {
  for (auto& [id, definition] : record.tables) {
    if (definition) {
      catalog.ids_used = std::max({catalog.ids_used, id.value, definition->space.value});
      catalog.tables[id].definition = std::move(*definition);
    } else {
      catalog.tables.erase(id);
    }
  }
  for (const redo::CounterRecord& reset : record.resets) apply(reset);
  // merge() moves the new keys across, and leaves behind those that are already there.
  rows.merge(record.rows);
  for (auto& [key, value] : record.rows) rows.find(key)->second = std::move(value);
}

void State::apply(const redo::Block& block) {
  for (redo::Record& record : redo::decode_records(block.payload)) {
    std::visit([this](auto& each) { apply(std::move(each)); }, record);
  }
}

Recovered recover(const std::string& path, const dictionary::Backend& backend) {
  const std::string redo_path = DataDirectory::redo_path(path);
  Recovered found;
  faults::pass(Point::recovery_dictionary_before);
  found.dictionary = std::make_unique<dictionary::Dictionary>(
      backend, DataDirectory::dictionary_path(path), dictionary::Access::write);
  found.state.catalog = found.dictionary->catalog();
  found.log = redo::read_log(redo_path, found.dictionary->position(),
                             [&](const redo::Block& block, const redo::Place& /*place*/) {
                               found.state.apply(block);
                               found.replayed_bytes += block.size_bytes();
                             });
  faults::pass(Point::recovery_read_after);

  sync_directory(path);
  found.dictionary->make_durable();
  faults::pass(Point::recovery_dictionary_after);

  faults::pass(Point::recovery_rewrite_before);
  for (const std::string& file : found.log.surplus) remove_tree(file);
  sync_directory(redo_path);
  rewrite_end(redo_path, found.log);
  faults::pass(Point::recovery_rewrite_after);
  return found;
}

}  // namespace recount::recovery
