#include "torture/harness/disk_timeline.h"

namespace recount::torture {

DiskTimeline::DiskTimeline(const Tree& durable, faults::FileSystem file_system)
    : file_system_(file_system), disk_(durable, file_system), fresh_starts_{{0, durable}} {}

void DiskTimeline::apply(TracedOperation traced) {
  disk_.apply(*traced.operation);
  operations_.push_back(std::move(traced));
}

void DiskTimeline::note_crash(const std::optional<faults::Choices>& choices) {
  const std::span unsettled = std::span(operations_).subspan(settled_count());
  for (TracedOperation& traced : unsettled) traced.fate = faults::Fate::durable;
  const faults::Dimensions open = dimensions();
  if (choices && *choices != all_kept(open))
    power_losses_.try_emplace(operations_.size(), *choices);
  for (const auto& [serial, fate] :
       fates(open, choices ? disk_.with_consequences(*choices) : all_kept(open)))
    unsettled[serial].fate = fate;
}

void DiskTimeline::start_afresh(const Tree& durable) {
  disk_ = faults::Disk(durable, file_system_);
  fresh_starts_[operations_.size()] = durable;
}

const faults::Operation& DiskTimeline::with_serial(faults::Serial serial) const {
  return *operations_.at(index_of(serial)).operation;
}

}  // namespace recount::torture
