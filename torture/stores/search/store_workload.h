// Random requests for one directory.
//
// A mistake tends to need one thing in excess: many keys, a huge value, deletions alone, or records
// that are all of one size. A workload that mixed everything would seldom have that. So each
// directory draws a style of keys and of values, and each generation a few stretches, each of which
// uses only some kinds of request.

#pragma once

#include "base/random.h"
#include "torture/harness/plan.h"
#include "torture/stores/oracle/answers.h"

namespace recount::torture::stores {

class Workload {
 public:
  Workload(const Promise& promise, uint64_t seed);

  // `lost` has the steps since the first write that the last crash has taken.
  Plan next(const std::vector<Step>& lost);
  uint64_t weight() const;  // how many small states one of this directory's costs by now

 private:
  enum class Keys : uint8_t { short_text, shared_prefix, odd_bytes, nested };
  enum class Values : uint8_t { tiny, one_size, mixed, around_blocks, huge };

  std::vector<Request::Kind> draw_mix();
  Request draw_request(Request::Kind kind);
  Request::Item draw_write(bool puts, bool is_among_many);
  std::string draw_value(uint64_t size_bytes);
  void add_retries(const std::vector<Step>& lost, Plan& plan);
  std::string key_number(uint64_t number) const;
  uint64_t draw_size(bool is_among_many);
  uint64_t up_to(uint64_t most);  // from 1, and each order of magnitude is as likely

  const Promise& promise_;
  Random random_;
  const Keys keys_;
  const Values values_;
  const uint64_t key_count_;
  const uint64_t prefix_bytes_;
  const uint64_t usual_bytes_;
  const uint64_t largest_batch_;

  std::vector<std::string> written_;  // keys
  uint64_t bytes_ = 0;
};

}  // namespace recount::torture::stores
