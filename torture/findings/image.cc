#include "torture/findings/image.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {

TraceLine TraceLine::of(const TracedOperation& traced) {
  const faults::Operation& operation = *traced.operation;
  Kind kind = operation.changes_names() ? Kind::name : Kind::data;
  if (operation.syncs()) kind = operation.failed ? Kind::failed_sync : Kind::sync;
  return {kind, operation.describe(), printable(operation.path), traced.events_before, traced.fate};
}

Timeline Image::take(Timeline timeline, const Outcome& outcome) {
  crash = outcome.crash;
  verdict = outcome.verdict;
  data = outcome.files;
  said = outcome.said;
  timeline.end(outcome);
  if (!timeline.disk()) return timeline;
  for (const TracedOperation& traced : timeline.disk()->operations())
    trace.push_back(TraceLine::of(traced));
  return timeline;
}

void Image::forget_proofs() {
  remedy.clear();
  remedy_before.reset();
  confirmation.reset();
  cause.reset();
}

Beat Image::beat_of(size_t operation) const {
  const TraceLine& line = trace[operation];
  return {.kind = Beat::Kind::operation,
          .label = fmt::format("operation {}", operation + 1),
          .text = printable(line.text),
          .detail = printable(line.holds.value_or("")),
          .fate = line.fate,
          .has_failed = line.kind == TraceLine::Kind::failed_sync};
}

}  // namespace recount::torture
