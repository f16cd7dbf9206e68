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

std::string Image::table() const {
  if (!verdict.table.empty()) return verdict.table;
  const auto last = std::find_if(history.rbegin(), history.rend(), [](const Event& event) {
    return event.call && !event.call->tables.empty();
  });
  return last == history.rend() ? "" : last->call->tables.back();
}

}  // namespace recount::torture
