#include "faults/record/mappings.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/error.h"
#include "faults/record/calls/data_changes.h"

namespace recount::faults {
namespace {

// The kernel's pm_scan_arg and page_region, which older headers lack.
struct ScanRequest {
  uint64_t size = sizeof(ScanRequest);
  uint64_t flags = 0;
  uint64_t start = 0;
  uint64_t end = 0;
  uint64_t walk_end = 0;
  uint64_t regions = 0;
  uint64_t region_count = 0;
  uint64_t max_pages = 0;
  uint64_t category_inverted = 0;
  uint64_t category_mask = 0;
  uint64_t category_anyof_mask = 0;
  uint64_t return_mask = 0;
};
struct Region {
  uint64_t start;
  uint64_t end;
  uint64_t categories;
};

void add_to(std::vector<ByteRange>& ranges, ByteRange range) {
  if (ranges.empty() || ranges.back().end != range.begin) return ranges.push_back(range);
  ranges.back().end = range.end;
}

uint64_t length_of(const ByteRange& range) { return range.end - range.begin; }

}  // namespace

// A page that is being moved in memory counts as swapped.
std::optional<std::vector<ByteRange>> touched_pages(pid_t process, ByteRange addresses) {
  constexpr uint64_t kPresentOrSwapped = 1 << 3 | 1 << 4;
  const Descriptor table = open_about(process, "pagemap");
  std::array<Region, 256> regions{};
  ScanRequest request{.start = addresses.begin,
                      .end = addresses.end,
                      .regions = reinterpret_cast<uint64_t>(regions.data()),
                      .region_count = regions.size(),
                      .category_anyof_mask = kPresentOrSwapped,
                      .return_mask = kPresentOrSwapped};
  std::vector<ByteRange> touched;
  for (; request.start < request.end; request.start = request.walk_end) {
    const int count = ::ioctl(table.get(), _IOWR('f', 16, ScanRequest), &request);
    if (count < 0 || request.walk_end <= request.start)
      return touched_pages_one_by_one(process, addresses);
    for (int i = 0; i < count; ++i) add_to(touched, {regions[i].start, regions[i].end});
  }
  return touched;
}

std::optional<std::vector<ByteRange>> touched_pages_one_by_one(pid_t process, ByteRange addresses) {
  constexpr uint64_t kPresentOrSwapped = uint64_t{3} << 62;
  const auto page_bytes = static_cast<uint64_t>(::getpagesize());
  const Descriptor table = open_about(process, "pagemap");
  std::vector<uint64_t> entries(4096);
  std::vector<ByteRange> touched;
  for (uint64_t at = addresses.begin; at < addresses.end;) {
    const uint64_t count =
        std::min<uint64_t>(entries.size(), (addresses.end - at - 1) / page_bytes + 1);
    const auto size = static_cast<ssize_t>(count * sizeof(uint64_t));
    const auto offset = static_cast<off_t>(at / page_bytes * sizeof(uint64_t));
    if (::pread(table.get(), entries.data(), size, offset) != size) return std::nullopt;
    for (uint64_t i = 0; i < count; ++i, at += page_bytes) {
      if ((entries[i] & kPresentOrSwapped) != 0) add_to(touched, {at, at + page_bytes});
    }
  }
  return touched;
}

ByteRange pages_at(uint64_t address, uint64_t length) {
  const auto page_bytes = static_cast<uint64_t>(::getpagesize());
  return {address, address + (length + page_bytes - 1) / page_bytes * page_bytes};
}

void Mappings::add(pid_t process, uint64_t address, const std::string& path, ByteRange range,
                   bool writable) {
  const Status status = examine(path);
  if (!status) return;
  std::weak_ptr<const Descriptor>& open = open_files_[id_of(*status)];
  Piece piece{open.lock(), id_of(*status), range, writable};
  if (!piece.file)
    open = piece.file = std::make_shared<Descriptor>(open_to_read_back(path, "a mapped file"));
  remove(process, {address, address + length_of(range)});
  if (writable) note_writable(piece);
  spaces_[process][address] = std::move(piece);
}

void Mappings::note_writable(const Piece& piece) {
  if (mirror_.known(piece.id)) return compare(piece, {});
  outside_.will_be_mapped(piece.file);
}

void Mappings::split_at(Space& space, uint64_t address) {
  const auto after = space.lower_bound(address);
  if (after == space.begin()) return;
  auto& [start, piece] = *std::prev(after);
  if (address - start >= length_of(piece.range)) return;
  Piece rest = piece;
  piece.range.end = rest.range.begin += address - start;
  space[address] = std::move(rest);
}

void Mappings::remove(pid_t process, ByteRange addresses) {
  const auto found = spaces_.find(process);
  if (found == spaces_.end()) return;
  Space& space = found->second;
  split_at(space, addresses.begin);
  split_at(space, addresses.end);
  space.erase(space.lower_bound(addresses.begin), space.lower_bound(addresses.end));
}

// The reverse is not followed: pages that cannot change are only compared in vain.
void Mappings::make_writable(pid_t process, ByteRange addresses) {
  Space& space = spaces_[process];
  split_at(space, addresses.begin);
  split_at(space, addresses.end);
  for (auto at = space.lower_bound(addresses.begin); at != space.lower_bound(addresses.end); ++at) {
    if (!std::exchange(at->second.is_writable, true)) note_writable(at->second);
  }
}

void Mappings::move(pid_t process, ByteRange from, ByteRange to, bool keeps_old) {
  std::vector<Piece> pieces = pieces_in(process, {from.begin, std::max(from.end, from.begin + 1)});
  if (!keeps_old) remove(process, from);
  remove(process, to);
  if (pieces.empty()) return;
  // The kernel moves one mapping at a time, however often it was split here.
  Piece& moved = spaces_[process][to.begin] = pieces.front();
  moved.range.end = moved.range.begin + length_of(to);
  for (const Piece& piece : pieces) moved.is_writable |= piece.is_writable;
}

void Mappings::forked(pid_t parent, pid_t child) {
  if (const auto found = spaces_.find(parent); found != spaces_.end())
    spaces_[child] = found->second;
}

void Mappings::lost(pid_t process, bool may_have_stored) {
  if (may_have_stored) {
    std::vector<Piece> pieces = pieces_in(process, {});
    std::erase_if(pieces, [](const Piece& piece) { return !piece.is_writable; });
    find_changes_in(pieces);
  }
  spaces_.erase(process);
}

std::vector<Mappings::Piece> Mappings::pieces_in(pid_t process, ByteRange addresses) const {
  std::vector<Piece> pieces;
  const auto found = spaces_.find(process);
  if (found == spaces_.end()) return pieces;
  for (const auto& [start, piece] : found->second) {
    const uint64_t begin = std::max(start, addresses.begin);
    const uint64_t end = std::min(start + length_of(piece.range), addresses.end);
    if (begin >= end) continue;
    pieces.emplace_back(piece).range = {piece.range.begin + (begin - start),
                                        piece.range.begin + (end - start)};
  }
  return pieces;
}

// The order of the stores is not known, so no crash comes between the writes that stand for them.
void Mappings::find_stores() {
  const size_t first = mirror_.trace_size();
  for (const auto& [process, space] : spaces_) {
    for (const auto& [start, piece] : space) {
      const std::optional<Inode> inode = mirror_.known(piece.id);
      if (!piece.is_writable || !inode) continue;
      const uint64_t end = std::min(piece.range.end, mirror_.content(*inode).size());
      if (end <= piece.range.begin) continue;
      const ByteRange addresses = pages_at(start, end - piece.range.begin);
      std::vector<ByteRange> touched =
          touched_pages(process, addresses).value_or(std::vector{addresses});
      for (ByteRange& range : touched)
        range = {range.begin - start + piece.range.begin, range.end - start + piece.range.begin};
      compare(piece, touched);
    }
  }
  mirror_.join_since(first);
}

void Mappings::find_changes_in(const std::vector<Piece>& pieces) {
  const size_t first = mirror_.trace_size();
  for (const Piece& piece : pieces) compare(piece, {piece.range});
  mirror_.join_since(first);
}

void Mappings::compare(const Piece& piece, const std::vector<ByteRange>& ranges) {
  const std::optional<Inode> inode = mirror_.known(piece.id);
  if (!inode) return;
  const size_t first = mirror_.trace_size();
  for (const ByteRange& range : ranges) {
    for (const ByteRange& part : mirror_.parts_at_rest(*inode, range))
      add_differences(mirror_, {.inode = *inode, .way = Operation::Way::mapped}, *piece.file, part);
  }
  if (mirror_.trace_size() > first) {
    const std::optional<int64_t> modified_ns = mirror_.time_of(examine(*piece.file));
    for (size_t index = first; index < mirror_.trace_size(); ++index)
      mirror_.operation(index).modified_ns = modified_ns;
  }
  if (piece.is_writable) mirror_.note_mapped(*inode);
}

}  // namespace recount::faults
