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

Image Image::of(const Settings& settings, const Timeline& ended, const Outcome& outcome) {
  Image image;
  image.settings = settings;
  image.crash = outcome.crash;
  image.verdict = outcome.verdict;
  image.cause = outcome.verdict.known_cause();
  image.data = outcome.files;
  if (!ended.disk()) return image;
  for (const TracedOperation& traced : ended.disk()->operations())
    image.trace.push_back(TraceLine::of(traced));
  return image;
}

std::string Image::table() const {
  if (!verdict.table.empty()) return verdict.table;
  const auto last = std::find_if(history.rbegin(), history.rend(), [](const Event& event) {
    return event.call && !event.call->tables.empty();
  });
  return last == history.rend() ? "" : last->call->tables.back();
}

}  // namespace recount::torture
