#include "redo/reader.h"

#include <algorithm>
#include <deque>

#include "base/error.h"
#include "base/file.h"

namespace recount::redo {
namespace {

class Reader {
 public:
  Reader(const std::string& directory, Lsn checkpoint, const BlockVisitor& visit)
      : directory_(directory), checkpoint_(checkpoint), visit_(visit) {}

  LogEnd read() {
    const std::vector<Segment> segments = find_segments();
    end_.next = segments.front().first;
    end_.durable = checkpoint_;
    auto segment = segments.begin();
    while (read_segment(*segment)) {
      const Segment wanted{segment->number + 1, end_.next};
      if (++segment == segments.end() || segment->number != wanted.number) {
        fail(Error::Kind::damage, "{} is missing, though the segment before it is sealed",
             wanted.path(directory_));
      }
      if (segment->first != wanted.first) {
        fail(Error::Kind::damage, "{} is damaged at offset 0: it starts at position {}, not {}",
             wanted.path(directory_), segment->first.value, wanted.first.value);
      }
    }
    // A segment is made before its predecessor is sealed, and written only after.
    while (++segment != segments.end()) {
      if (read_file(segment->path(directory_)).size() > kSectorBytes) {
        damaged("a later segment has been written to");
      }
      end_.surplus.push_back(segment->path(directory_));
    }
    if (end_.next < checkpoint_) damaged("the dictionary's checkpoint lies beyond it");
    end_.unproven = unproven_.empty() ? Place{end_.segments.back().number, end_.offset}
                                      : unproven_.front().second;
    return end_;
  }

 private:
  // From the one that holds the checkpoint on. Deletions reach the disk in any order, so any of
  // the older ones may still be there.
  std::vector<Segment> find_segments() {
    std::vector<Segment> segments;
    for (const std::string& name : list_directory(directory_)) {
      if (const auto number = parse_segment_name(name)) {
        segments.push_back(read_header(directory_, *number));
      } else if (name.ends_with(kStagingSuffix)) {
        end_.surplus.push_back(join_path(directory_, name));
      }
    }
    std::sort(segments.begin(), segments.end(),
              [](const Segment& a, const Segment& b) { return a.number < b.number; });
    if (segments.empty()) fail(Error::Kind::damage, "{} holds no redo segment", directory_);
    if (checkpoint_ < segments.front().first) {
      fail(Error::Kind::damage,
           "{} starts at position {}, after the dictionary's checkpoint at {}: the dictionary is "
           "older than its redo log, or a segment is missing",
           segments.front().path(directory_), segments.front().first.value, checkpoint_.value);
    }
    auto first = segments.begin();
    for (; first + 1 != segments.end() && (first + 1)->first <= checkpoint_; ++first) {
      end_.surplus.push_back(first->path(directory_));
    }
    return {first, segments.end()};
  }

  // Returns whether the segment is sealed.
  bool read_segment(const Segment& segment) {
    const std::string file = read_file(segment.path(directory_));
    end_.segments.push_back(segment);
    end_.offset = kSectorBytes;
    for (;;) {
      const std::optional<Block> block = decode_block(file, segment.number, end_.offset);
      if (!block || block->lsn != end_.next) break;
      accept(*block, {segment.number, end_.offset});
      end_.offset += block->size_bytes();
      end_.next = end_.next.next();
      if (block->seals()) return true;
    }
    end_.torn_bytes = file.size() - std::min<uint64_t>(file.size(), end_.offset);
    for (uint64_t offset = end_.offset; offset < file.size(); offset += kSectorBytes) {
      const std::optional<Block> later = decode_block(file, segment.number, offset);
      if (later && later->durable > end_.next) {
        damaged(fmt::format("the block at offset {} says that it was durable", offset));
      }
    }
    return false;
  }

  void accept(const Block& block, const Place& place) {
    end_.durable = std::max(end_.durable, block.durable);
    unproven_.emplace_back(block.lsn, place);
    while (!unproven_.empty() && unproven_.front().first < end_.durable) unproven_.pop_front();
    if (block.lsn < checkpoint_) return;
    try {
      visit_(block, place);
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::damage) throw;
      fail(error.kind(), "{} is damaged at offset {}: {}", end_.segments.back().path(directory_),
           place.offset, error.what());
    }
  }

  [[noreturn]] void damaged(std::string_view evidence) const {
    fail(Error::Kind::damage, "{} is damaged at offset {}: no valid block is there, but {}",
         end_.segments.back().path(directory_), end_.offset, evidence);
  }

  const std::string& directory_;
  Lsn checkpoint_;
  const BlockVisitor& visit_;
  LogEnd end_;
  std::deque<std::pair<Lsn, Place>> unproven_;
};

}  // namespace

LogEnd read_log(const std::string& directory, Lsn checkpoint, const BlockVisitor& visit) {
  return Reader(directory, checkpoint, visit).read();
}

}  // namespace recount::redo
