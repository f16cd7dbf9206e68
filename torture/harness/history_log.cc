#include "torture/harness/history_log.h"

#include "base/error.h"

namespace recount::torture {
namespace {

constexpr size_t kMaxBytes = size_t{256} << 20;
constexpr size_t kLengthBytes = 4;

}  // namespace

HistoryLog::HistoryLog()
    : memory_(sizeof size_bytes_ + kMaxBytes),
      size_bytes_(*new (memory_.data()) std::atomic<uint64_t>(0)) {}

void HistoryLog::add(const Note& note) {
  const std::string encoded = encode(note);
  std::string framed;
  append_fixed(framed, encoded.size(), kLengthBytes);
  framed += encoded;

  // The last words of a generation always fit.
  const size_t room = note.last_words ? kMaxBytes : kMaxBytes - kMaxBytes / 256;
  const std::lock_guard lock(mutex_);
  if (size_bytes_ + framed.size() > room) {
    fail(Error::Kind::unjudged, "the history between two crashes has passed its limit of {} MiB",
         kMaxBytes >> 20);
  }
  size_bytes_ += framed.copy(bytes() + size_bytes_, framed.size());
}

std::vector<HistoryLog::PlacedNote> HistoryLog::notes() const {
  const std::string_view all(bytes(), std::min<uint64_t>(size_bytes_, kMaxBytes));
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
