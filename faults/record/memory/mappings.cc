#include "faults/record/memory/mappings.h"

#include <unistd.h>

#include <algorithm>

#include "faults/record/calls/data_changes.h"
#include "faults/record/memory/page_table.h"

namespace recount::faults {
namespace {

uint64_t length_of(const ByteRange& range) { return range.end - range.begin; }

}  // namespace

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
