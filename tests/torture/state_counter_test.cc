#include "torture/search/state_counter.h"

#include <gtest/gtest.h>

#include "base/random.h"

namespace recount::torture {
namespace {

StateCounter counter_of(uint64_t first, uint64_t end) {
  StateCounter counter;
  for (uint64_t state = first; state < end; ++state) counter.add(Random(state).next());
  return counter;
}

TEST(StateCounter, IsExactUpToItsLimitWhateverRepeats) {
  StateCounter counter = counter_of(0, StateCounter::kExactUpTo);
  counter.add(counter_of(5, 50'000));
  EXPECT_EQ(counter.count().states, StateCounter::kExactUpTo);
  EXPECT_FALSE(counter.count().is_estimate);
}

TEST(StateCounter, BeyondThatOverlappingPartsGiveTheEstimateOfTheWhole) {
  StateCounter parts = counter_of(400'000, 1'000'000);
  parts.add(counter_of(0, 700'000));
  EXPECT_TRUE(parts.count().is_estimate);
  EXPECT_EQ(parts.count().states, counter_of(0, 1'000'000).count().states);
  EXPECT_NEAR(static_cast<double>(parts.count().states), 1e6, 6e3);
}

}  // namespace
}  // namespace recount::torture
