#include "torture/sql/workload/scale.h"

#include <algorithm>
#include <array>
#include <bit>

namespace recount::torture {
namespace {

struct Extreme {
  uint64_t Scale::*dimension;
  uint64_t low;
  uint64_t high;
};

constexpr uint64_t kKiB = 1024;

// The slow ones lie apart, so that any stretch of this list takes about as long.
constexpr auto kExtremes = std::to_array<Extreme>({
    {&Scale::value_bytes, 65 * kKiB, 140 * kKiB},  // a length past two bytes
    {&Scale::rows, 260, 600},                      // a count past one byte; a split page
    {&Scale::tables, 33, 72},
    {&Scale::repeats, 260, 300},                      // ids, versions and segments past one byte
    {&Scale::value_bytes, 130, 1200},                 // past a sector, and the longest key
    {&Scale::value_bytes, 1100 * kKiB, 2300 * kKiB},  // past LMDB's first map, and a segment
    {&Scale::generations, 12, 40},
    {&Scale::tables, 4, 18},
    {&Scale::rows, 1100, 4400},                  // a tree three deep
    {&Scale::value_bytes, 2 * kKiB, 20 * kKiB},  // past a page
    {&Scale::repeats, 250, 260},
    {&Scale::columns, 8, 70},
    {&Scale::columns, 130, 280},
});

}  // namespace

Scale Scale::draw(Random& random, uint64_t turn) {
  Scale scale = small();
  const Extreme& first = kExtremes[turn % kExtremes.size()];
  scale.*first.dimension = random.between(first.low, first.high);
  // Two large sizes would multiply, and take seconds over one statement.
  if (const Extreme& second = random.pick(kExtremes);
      random.one_in(2) && !scale.has_large_tables()) {
    Scale both = scale;
    if (scale.*second.dimension == 0) both.*second.dimension = second.low;
    if (!both.has_large_tables() && (both.repeats == 0 || both.columns == 0)) scale = both;
  }
  return scale;
}

bool Scale::has_large_tables() const {
  return rows > 1000 || value_bytes > 1000 * kKiB || columns > 100;
}

uint64_t near_a_boundary(Random& random, uint64_t limit) {
  constexpr std::array<uint64_t, 12> kNotable{7, 8, 9, 12, 15, 16, 23, 24, 31, 32, 53, 63};
  const auto bits = static_cast<uint64_t>(std::bit_width(limit));
  uint64_t exponent = random.pick(kNotable);
  if (exponent > bits || random.one_in(2)) exponent = random.between(0, bits);
  // The power of two past the limit stands for the limit itself.
  const uint64_t boundary = exponent == bits ? limit : uint64_t{1} << exponent;
  return boundary - std::min(boundary - 1, random.below(random.one_in(2) ? 3 : 12));
}

}  // namespace recount::torture
