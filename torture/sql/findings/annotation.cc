#include "torture/sql/findings/annotation.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

using faults::Operation;

class Annotator {
 public:
  Annotator(SqlImage& image, const DiskTimeline& whole, Harness& harness)
      : image_(image),
        whole_(whole),
        harness_(harness),
        table_(image.table()),
        describe_(harness.target().write_describer()),
        disk_({}, image.settings.file_system) {}

  void run(uint64_t max_measured) {
    const size_t first = first_to_measure(max_measured);
    for (size_t i = 0; i < image_.trace.size(); ++i) {
      const auto fresh = whole_.fresh_starts().find(i);
      const bool is_fresh = fresh != whole_.fresh_starts().end();
      if (is_fresh) disk_.start_afresh(fresh->second);
      disk_.apply(whole_.operations()[i]);

      const Operation& operation = *whole_.operations()[i].operation;
      TraceLine& line = image_.trace[i];
      if (describe_ && operation.kind == Operation::Kind::write) describe_write(operation, line);
      if (i < first) continue;
      if ((i == first || is_fresh || may_change_what_survives(operation)) && !measure(line)) return;
      line.durable = durable_;
    }
  }

 private:
  bool may_change_what_survives(const Operation& operation) const {
    return operation.syncs() == image_.crash.power;
  }

  size_t first_to_measure(uint64_t max_measured) const {
    size_t first = whole_.operations().size();
    for (size_t measured = 0; first > 0 && measured < max_measured;) {
      if (may_change_what_survives(*whole_.operations()[--first].operation)) ++measured;
    }
    return first;
  }

  void describe_write(const Operation& write, TraceLine& line) {
    line.holds = describe_(write);
    if (!line.holds) return;
    const Tree files = disk_.after_kill();
    const auto file = files.find(write.path);
    const uint64_t size_bytes = file == files.end() ? 0 : file->second.content.size();
    if (size_bytes > write.offset + write.data.size()) {
      *line.holds += fmt::format(". An old tail was not cut off, and still follows up to offset {}",
                                 size_bytes);
    }
  }

  // Returns false if recovery hangs, which is too dear to try again.
  bool measure(TraceLine& line) {
    const Tree files = image_.crash.power
                           ? disk_.after_power_loss(faults::all_lost(disk_.dimensions()))
                           : disk_.after_kill();
    const RecoveryPtr recovery = harness_.recover({.files = files});
    if (recovery->has_hung) return false;
    const Observation& seen = recovery->observation;
    const auto found = seen.tables.find(table_);
    durable_.reset();
    if (found != seen.tables.end() && found->second.next) durable_ = *found->second.next - 1;

    // A store's pages cannot be put into words, but their effect can.
    const bool fails = !seen.failure.empty();
    if (!std::exchange(fails_, fails) && fails)
      line.holds = "after a crash from here on, " + seen.failure;
    const std::string location = durable_ ? harness_.locate_counter(files, table_) : "";
    const bool has_moved = std::exchange(location_, location) != location;
    if (has_moved && !location.empty() && line.path.starts_with("dictionary")) {
      line.holds = fmt::format("the counter of `{}` is now: {}", printable(table_), location);
    }
    return true;
  }

  SqlImage& image_;
  const DiskTimeline& whole_;
  Harness& harness_;
  const std::string table_;
  const Target::WriteDescriber describe_;
  DiskTimeline disk_;  // as far as the annotation has come

  // Of the last state that was measured.
  std::optional<uint64_t> durable_;
  std::string location_;
  bool fails_ = false;
};

}  // namespace

void annotate(SqlImage& image, const Timeline& timeline, Harness& harness, uint64_t states) {
  if (states > 0 && timeline.disk()) Annotator(image, *timeline.disk(), harness).run(states);
}

}  // namespace recount::torture
