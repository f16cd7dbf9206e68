#include "recovery/recovery.h"

#include <fcntl.h>

#include <algorithm>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "faults/points/bugs.h"
#include "faults/points/points.h"
#include "recovery/data_directory.h"
#include "recovery/describer.h"

namespace recount::recovery {
namespace {

using faults::Bug;
using faults::Point;

class Recovery {
 public:
  Recovery(const std::string& path, const Narrator& narrator)
      : path_(path), redo_path_(DataDirectory::redo_path(path)), narrator_(narrator) {}

  void read_dictionary(const dictionary::Backend& backend) {
    faults::pass(Point::recovery_dictionary_before);
    tell("opens the {} dictionary", backend.name);
    found_.dictionary = std::make_unique<dictionary::Dictionary>(
        backend, DataDirectory::dictionary_path(path_), dictionary::Access::write);
    found_.state.catalog = found_.dictionary->catalog();
    tell("its checkpoint is at position {}", found_.dictionary->position().value);
    tell_counters({});
  }

  void replay_log() {
    std::optional<Describer> describer;
    if (narrator_) describer.emplace(found_.state.catalog);
    tell("reads the redo log from there");
    found_.log = redo::read_log(redo_path_, found_.dictionary->position(),
                                [&](const redo::Block& block, const redo::Place& place) {
                                  describer ? apply_aloud(block, place, *describer)
                                            : found_.state.apply(block);
                                  found_.replayed_bytes += block.size_bytes();
                                });
    tell("the log ends before position {}, and is known to be durable below {}",
         found_.log.next.value, found_.log.durable.value);
    faults::pass(Point::recovery_read_after);
  }

  void make_durable() {
    sync_directory(path_);
    tell("makes the dictionary durable");
    found_.dictionary->make_durable();
    faults::pass(Point::recovery_dictionary_after);

    faults::pass(Point::recovery_rewrite_before);
    for (const std::string& file : found_.log.surplus) {
      tell("removes {}, which nothing needs", printable(file.substr(file.rfind("redo/"))));
      remove_tree(file);
    }
    sync_directory(redo_path_);
    // In order, so that a seal is durable before anything after it.
    for (const redo::Segment& segment : found_.log.segments) {
      if (segment.number >= found_.log.unproven.segment) rewrite(segment);
    }
    faults::pass(Point::recovery_rewrite_after);
  }

  Recovered& found() { return found_; }

 private:
  template <class... Args>
  void tell(fmt::format_string<Args...> format, Args&&... args) const {
    if (narrator_) narrator_(fmt::format(format, std::forward<Args>(args)...));
  }

  void tell_counters(const dictionary::Catalog& before) const {
    if (!narrator_) return;
    for (const auto& [id, table] : found_.state.catalog.tables) {
      if (before.tables.contains(id) && before.tables.at(id).counter == table.counter) continue;
      tell("  so the counter of `{}` is {}", printable(table.definition.name),
           describe(table.counter));
    }
  }

  void apply_aloud(const redo::Block& block, const redo::Place& place, Describer& describer) {
    tell("position {}, {} at {}: {}", block.lsn.value,
         redo::Segment{.number = place.segment}.path("redo"), place.offset,
         describer.describe_all(block.payload));
    const dictionary::Catalog before = found_.state.catalog;
    found_.state.apply(block);
    tell_counters(before);
  }

  // Syncing alone would not do: after a failed sync the kernel holds pages that it will never
  // write.
  void rewrite(const redo::Segment& segment) {
    const redo::LogEnd& log = found_.log;
    File file(segment.path(redo_path_), O_RDWR);
    std::string bytes = file.read_to_end();
    if (&segment == &log.segments.back() && log.torn_bytes > 0) {
      tell("finds a torn tail of {} at {}", counted(log.torn_bytes, "byte"), log.offset);
      bytes.resize(log.offset);
      if (!planted(Bug::torn_tail_left)) cut(file);
    }
    const uint64_t from =
        segment.number == log.unproven.segment ? log.unproven.offset : redo::kSectorBytes;
    tell("writes {} again from offset {}", segment.path("redo"), from);
    file.write_at(from, std::string_view(bytes).substr(std::min(from, bytes.size())));
    faults::pass(Point::recovery_rewrite_written);
    if (planted(Bug::recovery_not_synced)) return;
    tell("syncs it");
    file.sync();
  }

  // btrfs leaves the rest of a truncated page on the disk, even after a sync. Whole blocks of the
  // tail would then return behind later ones, when the file grows again.
  void cut(File& file) const {
    constexpr uint64_t kLargestPageBytes = 64 << 10;
    tell("cuts it off");
    file.write_at(found_.log.offset,
                  std::string(std::min(found_.log.torn_bytes, kLargestPageBytes), '\0'));
    file.truncate(found_.log.offset);
  }

  const std::string& path_;
  const std::string redo_path_;
  const Narrator& narrator_;
  Recovered found_;
};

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

Recovered recover(const std::string& path, const dictionary::Backend& backend,
                  const std::function<void(const dictionary::Catalog&)>& check,
                  const Narrator& narrator) {
  Recovery recovery(path, narrator);
  recovery.read_dictionary(backend);
  recovery.replay_log();
  check(recovery.found().state.catalog);
  recovery.make_durable();
  return std::move(recovery.found());
}

}  // namespace recount::recovery
