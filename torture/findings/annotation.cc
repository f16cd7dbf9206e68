#include "torture/findings/annotation.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

using faults::Operation;

// The most recoveries that one image may cost.
constexpr size_t kMaxMeasured = 300;

class Annotator {
 public:
  Annotator(Image& image, const Timeline& timeline, Harness& harness)
      : image_(image),
        life_(timeline),
        harness_(harness),
        table_(image.table()),
        describe_(harness.target().write_describer()) {}

  void run() {
    const size_t first = first_to_measure();
    for (size_t i = 0; i < image_.trace.size(); ++i) {
      const auto fresh = life_.fresh_disks().find(i);
      const bool is_fresh = fresh != life_.fresh_disks().end();
      if (is_fresh) disk_.emplace(fresh->second, image_.settings.file_system);
      const Operation& operation = *life_.operations()[i];
      disk_->apply(operation);

      TraceLine& line = image_.trace[i];
      if (describe_ && operation.kind == Operation::Kind::write) describe_write(operation, line);
      if (i < first) continue;
      if ((i == first || is_fresh || may_change_what_survives(operation)) && !measure(line)) return;
      line.durable = durable_;
    }
  }

 private:
  bool may_change_what_survives(const Operation& operation) const {
    const bool syncs = operation.kind >= Operation::Kind::sync;
    return image_.crash.power ? syncs || operation.synchronous : !syncs;
  }

  size_t first_to_measure() const {
    size_t first = life_.operations().size();
    for (size_t measured = 0; first > 0 && measured < kMaxMeasured;) {
      if (may_change_what_survives(*life_.operations()[--first])) ++measured;
    }
    return first;
  }

  void describe_write(const Operation& write, TraceLine& line) {
    line.holds = describe_(write);
    if (!line.holds) return;
    const Tree files = disk_->current();
    const auto file = files.find(write.path);
    const uint64_t size_bytes = file == files.end() ? 0 : file->second.content.bytes().size();
    if (size_bytes > write.offset + write.data.size()) {
      *line.holds += fmt::format(". An old tail was not cut off, and still follows up to offset {}",
                                 size_bytes);
    }
  }

  // Returns false if recovery hangs, which is too dear to try again.
  bool measure(TraceLine& line) {
    const Tree files = image_.crash.power
                           ? disk_->after_power_loss(faults::all_lost(disk_->dimensions()))
                           : disk_->current();
    const Observation& seen = harness_.observe(files);
    if (has_hung(seen)) return false;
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

  Image& image_;
  const Timeline& life_;
  Harness& harness_;
  const std::string table_;
  const Target::WriteDescriber describe_;
  std::optional<faults::Disk> disk_;

  // Of the last state that was measured.
  std::optional<uint64_t> durable_;
  std::string location_;
  bool fails_ = false;
};

}  // namespace

void annotate(Image& image, const Timeline& timeline, Harness& harness) {
  if (!harness.traits().is_slow) Annotator(image, timeline, harness).run();
}

}  // namespace recount::torture
