#include "torture/stores/search/store_workload.h"

#include <algorithm>
#include <bit>
#include <span>

namespace recount::torture::stores {
namespace {

// A driver may take more, but each state would then be slow.
constexpr uint64_t kLargestKeyBytes = 70'000;
constexpr uint64_t kLargestValueBytes = uint64_t{4} << 20;
// More than the 4 MiB that LevelDB buffers by default.
constexpr uint64_t kMostBytesInAPlan = uint64_t{5} << 20;
constexpr uint64_t kMostWritesInAPlan = 6000;

// What a state of a directory costs, as a multiple of that of an empty one.
constexpr uint64_t kBytesForAWeight = 48 << 10;
constexpr uint64_t kWritesForAWeight = 400;

template <class T>
T one_of(Random& random, std::initializer_list<T> options) {
  return random.pick(options);
}

}  // namespace

Workload::Workload(const Promise& promise, uint64_t seed)
    : promise_(promise),
      random_(seed),
      keys_(one_of(random_, {Keys::short_text, Keys::short_text, Keys::shared_prefix,
                             Keys::odd_bytes, Keys::nested})),
      values_(random_.one_in(12)
                  ? Values::huge
                  : one_of(random_, {Values::tiny, Values::one_size, Values::one_size,
                                     Values::mixed, Values::mixed, Values::around_blocks})),
      key_count_(one_of<uint64_t>(random_, {1, 3, 8, 8, 50, 1000, 100'000})),
      prefix_bytes_(random_.one_in(3) ? std::min(promise.max_key_bytes, kLargestKeyBytes)
                                      : up_to(std::min<uint64_t>(promise.max_key_bytes, 300))),
      usual_bytes_(one_of<uint64_t>(random_, {8, 100, 300, 1000, 3000, 6000})),
      largest_batch_(random_.one_in(8) ? 4000 : one_of<uint64_t>(random_, {4, 4, 16, 100})) {}

uint64_t Workload::up_to(uint64_t most) {
  const uint64_t low = uint64_t{1} << random_.below(std::bit_width(most));
  return random_.between(low, std::min(most, 2 * low - 1));
}

// All keys of the first two styles are of one length, and so then are their records.
std::string Workload::key_number(uint64_t number) const {
  constexpr std::string_view kOdd("\0\xff\n \r\x80\x7f/%", 9);
  const uint64_t most = std::min(promise_.max_key_bytes, kLargestKeyBytes);
  std::string key = fmt::format("k{:0{}}", number, std::to_string(key_count_).size());
  if (keys_ == Keys::shared_prefix && prefix_bytes_ > key.size())
    key.insert(0, prefix_bytes_ - key.size(), 'p');
  if (keys_ == Keys::nested)
    key = std::string(number % 40 + 1, 'n') + std::string(number / 40 % 40, '\0');
  if (keys_ == Keys::odd_bytes) {
    key.clear();
    for (uint64_t rest = number + 1; rest > 0; rest = (rest - 1) / kOdd.size())
      key += kOdd[(rest - 1 + prefix_bytes_) % kOdd.size()];
  }
  return to_hex(std::string_view(key).substr(key.size() - std::min<uint64_t>(key.size(), most)));
}

uint64_t Workload::draw_size(bool is_among_many) {
  const uint64_t most = std::min(promise_.max_value_bytes, kLargestValueBytes);
  const auto size = [&]() -> uint64_t {
    if (values_ == Values::one_size && !is_among_many) return usual_bytes_;
    if (random_.one_in(10)) return 0;
    if (values_ == Values::tiny || is_among_many) return up_to(24);
    if (values_ == Values::mixed || random_.one_in(4)) return up_to(usual_bytes_);
    if (values_ == Values::huge) return random_.one_in(4) ? most : random_.between(most / 16, most);
    return (uint64_t{256} << random_.below(9)) + 8 - up_to(64);
  };
  return std::min(size(), most);
}

// It starts with its write's number, so that the oracle can tell which write it is from.
std::string Workload::draw_value(uint64_t size_bytes) {
  const uint64_t number = written_.size();
  bytes_ += size_bytes;
  if (random_.one_in(16)) return with_size(one_of(random_, {"00*0", "ff*0", "0a*0"}), size_bytes);
  return with_size(fmt::format("{:02x}{:04x}{}0", number & 0xff, number >> 8 & 0xffff,
                               random_.one_in(4) ? '*' : '~'),
                   size_bytes);
}

Request::Item Workload::draw_write(bool puts, bool is_among_many) {
  const bool takes_old_key = !written_.empty() && (puts ? random_.one_in(4) : !random_.one_in(8));
  Request::Item item{takes_old_key ? random_.pick(written_)
                                   : key_number(random_.below(key_count_))};
  written_.push_back(item.key);
  bytes_ += item.key.size() / 2;
  if (puts) item.value = draw_value(draw_size(is_among_many));
  return item;
}

// As an application would. Records of the same sizes then end just where a stale one begins.
void Workload::add_retries(const std::vector<Step>& lost, Plan& plan) {
  for (const Step& step : std::span(lost).first(random_.between(1, lost.size()))) {
    Request request = Request::parse(step.text);
    if (!request.writes()) continue;
    for (auto& [key, value] : request.items) {
      written_.push_back(key);
      if (value) value = draw_value(size_of_value(*value));
    }
    plan.steps.push_back({.text = request.text()});
  }
}

Request Workload::draw_request(Request::Kind kind) {
  using enum Request::Kind;
  if (kind == put || kind == erase) return Request::to_write(draw_write(kind == put, false));
  Request request{kind};
  if (kind == get)
    request.items.push_back({written_.empty() ? key_number(0) : random_.pick(written_)});
  if (kind != batch) return request;
  const uint64_t count = random_.one_in(8) ? 1 : up_to(largest_batch_ - 1) + 1;
  const uint64_t deletions_in_4 = one_of<uint64_t>(random_, {0, 0, 1, 1, 4});
  const uint64_t bytes_before = bytes_;
  while (request.items.size() < count && bytes_ - bytes_before < kMostBytesInAPlan / 2)
    request.items.push_back(draw_write(random_.below(4) >= deletions_in_4, count > 16));
  return request;
}

// With as many entries for a kind as it is likely.
std::vector<Request::Kind> Workload::draw_mix() {
  using enum Request::Kind;
  std::vector<Request::Kind> mix;
  const auto offer = [&](Request::Kind kind, std::initializer_list<size_t> weights) {
    if (promise_.takes(kind)) mix.insert(mix.end(), random_.pick(weights), kind);
  };
  const bool has_one_kind_of_write = random_.one_in(4);
  if (has_one_kind_of_write) {
    offer(one_of(random_, {put, erase, erase, batch, next}), {8});
  } else {
    offer(put, {8, 16});
    offer(erase, {0, 2, 6});
    offer(batch, {0, 2, 8});
    offer(next, {0, 0, 2, 6});
  }
  if (mix.empty()) offer(promise_.keeps_keys ? put : next, {8});
  offer(sync, {0, 0, 2, 8});
  offer(compact, {0, 0, 1, 3});
  offer(get, {0, 1});
  return mix;
}

Plan Workload::next(const std::vector<Step>& lost) {
  const uint64_t most_bytes = bytes_ + (bytes_ < kMostBytesInAPlan ? kMostBytesInAPlan : 1 << 16);
  const uint64_t most_writes = written_.size() + kMostWritesInAPlan;
  Plan plan{.stops = random_.one_in(4)};
  if (!lost.empty() && !random_.one_in(3)) add_retries(lost, plan);
  if (!plan.steps.empty() && random_.one_in(2)) return plan;
  const auto add = [&](Request::Kind kind) {
    if (promise_.takes(kind)) plan.steps.push_back({.text = draw_request(kind).text()});
  };
  for (uint64_t stretches = random_.between(1, 3); stretches > 0; --stretches) {
    const std::vector<Request::Kind> mix = draw_mix();
    for (uint64_t left = random_.one_in(16) ? random_.between(50, 300) : up_to(24);
         left > 0 && bytes_ < most_bytes && written_.size() < most_writes; --left)
      add(random_.pick(mix));
    if (random_.one_in(3)) add(Request::Kind::sync);
  }
  if (random_.one_in(8)) add(Request::Kind::scan);
  return plan;
}

uint64_t Workload::weight() const {
  return 1 + bytes_ / kBytesForAWeight + written_.size() / kWritesForAWeight;
}

}  // namespace recount::torture::stores
