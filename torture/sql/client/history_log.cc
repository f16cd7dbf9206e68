#include "torture/sql/client/history_log.h"

#include "base/error.h"

namespace recount::torture {
namespace {

constexpr size_t kMaxBytes = size_t{256} << 20;
constexpr size_t kLengthBytes = 4;

}  // namespace

HistoryLog::HistoryLog()
    : memory_(sizeof signals_ + kMaxBytes), signals_(*new (memory_.data()) Signals) {}

void HistoryLog::add(const Note& note) {
  const std::string encoded = encode(note);
  std::string framed;
  append_fixed(framed, encoded.size(), kLengthBytes);
  framed += encoded;

  // The last words of a generation always fit.
  const size_t room = note.last_words ? kMaxBytes : kMaxBytes - kMaxBytes / 256;
  const std::lock_guard lock(mutex_);
  if (signals_.size_bytes + framed.size() > room) {
    fail(Error::Kind::unjudged, "the history between two crashes has passed its limit of {} MiB",
         kMaxBytes >> 20);
  }
  signals_.size_bytes += framed.copy(bytes() + signals_.size_bytes, framed.size());
}

std::vector<HistoryLog::PlacedNote> HistoryLog::notes() const {
  const std::string_view all(bytes(), std::min<uint64_t>(signals_.size_bytes, kMaxBytes));
  std::vector<PlacedNote> found;
  for (size_t offset = 0; offset < all.size();) {
    const size_t length = read_fixed(all, offset, kLengthBytes);
    const std::string_view encoded = all.substr(offset + kLengthBytes, length);
    offset += kLengthBytes + length;
    found.push_back({decode<Note>(encoded), offset});
  }
  return found;
}

}  // namespace recount::torture
