#include "faults/record/memory/page_table.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/error.h"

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

Descriptor open_page_table(pid_t process) {
  return Descriptor(::open(fmt::format("/proc/{}/pagemap", process).c_str(), O_RDONLY | O_CLOEXEC));
}

void add_to(std::vector<ByteRange>& ranges, ByteRange range) {
  if (ranges.empty() || ranges.back().end != range.begin) return ranges.push_back(range);
  ranges.back().end = range.end;
}

}  // namespace

// A page that is being moved in memory counts as swapped.
std::optional<std::vector<ByteRange>> touched_pages(pid_t process, ByteRange addresses) {
  constexpr uint64_t kPresentOrSwapped = 1 << 3 | 1 << 4;
  const Descriptor table = open_page_table(process);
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
  const Descriptor table = open_page_table(process);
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

}  // namespace recount::faults
