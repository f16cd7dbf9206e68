#include "torture/programs/stored_recording.h"

namespace recount::torture {

StoredBlob StoredBlob::of(const Blob& blob) {
  StoredBlob stored{blob.size()};
  for (auto at = blob.next_data(0); at; at = blob.next_data(*at + kChunkBytes))
    stored.pieces[*at] = blob.chunk(*at);
  return stored;
}

Blob StoredBlob::blob() const {
  if (size_bytes > faults::kMaxFileBytes)
    fail(Error::Kind::damage, "a file is larger than {} GiB", faults::kMaxFileBytes >> 30);
  Blob whole;
  whole.resize(size_bytes);
  for (const auto& [offset, piece] : pieces) {
    if (offset % kChunkBytes != 0 || offset > size_bytes ||
        piece.size() != std::min(kChunkBytes, size_bytes - offset))
      fail(Error::Kind::damage, "a piece of a file does not fit it");
    whole.write(offset, piece);
  }
  return whole;
}

StoredRecording StoredRecording::of(const ProgramRecording& recording) {
  StoredRecording stored{
      .was_stopped = recording.ending == Ending::time_up,
      .exit = recording.exit,
      .directory = recording.own_directory,
      .unobserved = {recording.unobserved.begin(), recording.unobserved.end()},
      .outward_links = {recording.outward_links.begin(), recording.outward_links.end()},
      .remarks = recording.remarks};
  std::map<const faults::Stack*, uint64_t> indexes;
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const faults::Operation& operation = recording.operation_at(i);
    Step& step = stored.steps.emplace_back(Step{operation, StoredBlob::of(operation.content)});
    if (!operation.stack) continue;
    const auto [index, is_new] = indexes.try_emplace(operation.stack.get(), stored.stacks.size());
    if (is_new) stored.stacks.push_back({operation.stack->with_lines(), operation.stack->site});
    step.stack = index->second;
  }
  return stored;
}

ProgramRecording StoredRecording::recording() && {
  std::vector<faults::StackPtr> shared;
  shared.reserve(stacks.size());
  for (faults::Stack& stack : stacks)
    shared.push_back(std::make_shared<const faults::Stack>(std::move(stack)));
  ProcessRecord record{.trace = {.exit = exit,
                                 .unobserved = {unobserved.begin(), unobserved.end()},
                                 .outward_links = {outward_links.begin(), outward_links.end()}}};
  record.trace.exit.timed_out = was_stopped;
  for (Step& step : steps) {
    if (step.stack && *step.stack >= shared.size())
      fail(Error::Kind::damage, "an operation names a stack that is not there");
    step.operation.content = step.content.blob();
    step.operation.stack = step.stack ? shared[*step.stack] : nullptr;
    record.trace.operations.push_back(std::move(step.operation));
  }
  ProgramRecording whole = ProgramRecording::of(std::move(record), directory);
  whole.remarks = std::move(remarks);
  return whole;
}

}  // namespace recount::torture
