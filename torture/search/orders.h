// Orders that let every kind of crash have its turn early, for any search.

#pragma once

#include <algorithm>
#include <list>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "base/random.h"

namespace recount::torture {

// std::shuffle differs between standard libraries.
template <class T>
void shuffle(std::span<T> items, Random& random) {
  for (size_t left = items.size(); left > 1; --left)
    std::swap(items[left - 1], items[random.below(left)]);
}

// Lets classes of crashes take turns, so that a thousand writes to a log do not crowd out one
// rename. The next item is of the class that has had the fewest turns, and of equals the one that
// was offered first.
class Rotation {
 public:
  struct Turn {
    size_t item = 0;
    uint64_t earlier = 0;  // turns that its class has had
  };

  void offer(uint64_t its_class, size_t item, uint64_t times = 1);
  void withdraw_offers();  // the turns that were had still count

  std::optional<Turn> peek() const;
  std::optional<Turn> next();
  std::vector<size_t> rest();

 private:
  struct Offer {
    uint64_t number = 0;
    size_t item = 0;
    uint64_t times = 0;
  };

  std::map<uint64_t, uint64_t> turns_;                       // by class
  std::map<uint64_t, std::list<Offer>> offers_;              // by class
  std::map<std::pair<uint64_t, uint64_t>, uint64_t> queue_;  // classes, by turns and first offer
  uint64_t offer_count_ = 0;
};

// The indexes of `classes` in rotation. Within a class, the first and the last come before a seeded
// order.
std::vector<size_t> in_turns(const std::vector<uint64_t>& classes, uint64_t seed);

// One of the positions, which `classes` are by. Of the classes that are due, each is as likely.
size_t pick_in_turn(const std::vector<size_t>& positions, const std::vector<uint64_t>& classes,
                    Rotation& rotation, Random& random);

// Takes from the lists in the order that `pattern` repeats, and passes over those that have run
// out.
std::vector<size_t> interleaved(const std::vector<std::vector<size_t>>& lists,
                                const std::vector<size_t>& pattern);

}  // namespace recount::torture
