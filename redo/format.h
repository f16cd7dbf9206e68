#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/ids.h"

// The bytes of a segment file; docs/formats.md draws them. The header and every block fill whole
// sectors, so no write ever touches a sector that holds something older.
namespace recount::redo {

constexpr uint64_t kFormatVersion = 1;
constexpr size_t kSectorBytes = 512;

struct Segment {
  uint64_t number = 0;
  Lsn first;  // of its first block

  std::string path(std::string_view directory) const;
};

std::optional<uint64_t> parse_segment_name(std::string_view name);

std::string encode_header(const Segment& segment);
// A segment gets its name only once its header is durable, so a bad header is damage, and throws.
Segment read_header(std::string_view directory, uint64_t number);

// What one flush wrote. It counts wholly or not at all.
struct Block {
  Lsn lsn;
  Lsn durable;               // every block below this was durable before this one was written
  std::string_view payload;  // records; none in the block that seals a segment

  bool seals() const { return payload.empty(); }
  size_t size_bytes() const;
};

// The checksum covers the block's place too, so a copy elsewhere, such as in a row, is no block.
void append_block(std::string& out, const Block& block, uint64_t segment, uint64_t offset);
std::optional<Block> decode_block(std::string_view file, uint64_t segment, uint64_t offset);

}  // namespace recount::redo
