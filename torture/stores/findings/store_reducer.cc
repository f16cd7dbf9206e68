#include "torture/stores/findings/store_reducer.h"

#include <algorithm>

#include "torture/stores/run/store_script.h"

namespace recount::torture::stores {
namespace {

// An injection counts calls from a step, which it knows by number. While steps come and go, this
// mark on the step stands in for that.
constexpr std::string_view kFailingFromHere = "failing";

Scenario with_marks(Scenario scenario) {
  for (Plan& plan : scenario) {
    const uint64_t from = plan.injection ? plan.injection->from_step : 0;
    for (size_t i = 0; i < plan.steps.size(); ++i)
      plan.steps[i].connection = i + 1 == from ? kFailingFromHere : "";
  }
  return scenario;
}

Scenario with_marks_followed(Scenario scenario) {
  for (Plan& plan : scenario) {
    for (size_t i = 0; i < plan.steps.size(); ++i) {
      if (!std::exchange(plan.steps[i].connection, "").empty() && plan.injection)
        plan.injection->from_step = i + 1;
    }
  }
  return scenario;
}

// About what it adds to a log.
uint64_t bytes_in(const Request& request) {
  constexpr uint64_t kBytesAroundAWrite = 24;
  uint64_t bytes = 0;
  for (const auto& [key, value] : request.items)
    bytes += kBytesAroundAWrite + key.size() / 2 + (value ? size_of_value(*value) : 0);
  return bytes;
}

void add_parts_of_batch(const Request& batch, const Promise& promise, std::vector<Request>& forms) {
  const size_t count = batch.items.size();
  if (count <= 2) {
    for (const Request::Item& item : batch.items) forms.push_back(Request::to_write(item));
  } else {
    const std::string large = with_size("66", std::min(bytes_in(batch), promise.max_value_bytes));
    forms.push_back(
        {batch.kind, {{batch.items.front().key, large}, {batch.items.back().key, large}}});
  }
  for (const size_t parts : {2, 4, 16}) {
    const size_t dropped = std::max<size_t>(count / parts, 1);
    for (size_t first = 0; first < count && first < 4 * dropped && count > 2; first += dropped) {
      std::vector<Request::Item>& items = forms.emplace_back(batch).items;
      items.erase(items.begin() + static_cast<ptrdiff_t>(first),
                  items.begin() + static_cast<ptrdiff_t>(std::min(count, first + dropped)));
    }
    if (dropped == 1) break;
  }
}

// A short script gains little from a size that is exact, and each step towards it costs a run.
void add_smaller_values(const Request& request, std::vector<Request>& forms) {
  for (const uint64_t divisor : {UINT64_MAX, uint64_t{8}, uint64_t{2}}) {
    for (Request::Item& item : forms.emplace_back(request).items) {
      const uint64_t size = item.value ? size_of_value(*item.value) : 0;
      if (size > 2) item.value = with_size(*item.value, std::max<uint64_t>(size / divisor, 2));
    }
  }
}

class StoreReducer final : public Reducer {
 public:
  StoreReducer(Scenario failing, const Promise& promise, const Reproduce& run)
      : Reducer(with_marks(std::move(failing))), promise_(promise), run_(run) {}

 private:
  std::optional<Scenario> reproduce(const Scenario& scenario) override {
    std::optional<Scenario> failure = run_(with_marks_followed(scenario));
    return failure ? std::optional(with_marks(std::move(*failure))) : std::nullopt;
  }

  size_t size_of(const Scenario& scenario) const override {
    return scenario.size() + count_requests(scenario);
  }

  std::vector<std::string> smaller_forms_of(const Step& step) const override {
    const Request request = Request::parse(step.text);
    std::vector<Request> forms;
    if (request.kind == Request::Kind::batch) add_parts_of_batch(request, promise_, forms);
    add_smaller_values(request, forms);
    std::vector<std::string> texts;
    texts.reserve(forms.size());
    for (const Request& form : forms) texts.push_back(form.text());
    return texts;
  }

  bool sets_up(const Step& /*step*/) const override { return false; }
  bool ends_generation(const Step& /*step*/) const override { return false; }
  bool needs_connections() const override { return true; }  // they hold the marks

  void simplify_settings() override {
    for (size_t generation = 0; generation < best().size(); ++generation) {
      if (generation + 1 < best().size()) gather_retries(generation);
      gather_writes(generation);
    }
    try_change(use_plain_keys);
  }

  // A generation may repeat the writes that the one before has lost, and fail only because the
  // sizes are the same. Those can change only together.
  void gather_retries(size_t generation) {
    const auto writes_in = [](const std::vector<Step>& steps) {
      std::vector<std::pair<size_t, uint64_t>> sizes;  // with the index of each
      for (size_t i = 0; i < steps.size(); ++i) {
        const Request request = Request::parse(steps[i].text);
        if (request.writes()) sizes.emplace_back(i, bytes_in(request));
      }
      return sizes;
    };
    const auto lost = writes_in(best()[generation].steps);
    const auto retried = writes_in(best()[generation + 1].steps);
    for (size_t count = retried.size(); count > 0; --count) {
      const auto twin =
          std::search(lost.begin(), lost.end(), retried.begin(),
                      retried.begin() + static_cast<ptrdiff_t>(count),
                      [](const auto& a, const auto& b) { return a.second == b.second; });
      if (twin == lost.end()) continue;
      uint64_t bytes = 0;
      for (size_t i = 0; i < count; ++i) bytes += retried[i].second;
      const size_t last_lost = twin[static_cast<ptrdiff_t>(count - 1)].first;
      if (count == 1 && best()[generation].steps[last_lost].text.starts_with("put")) return;
      try_change([&](Scenario& scenario) {
        std::vector<Step>& steps = scenario[generation].steps;
        replace_by_one(steps, twin->first, last_lost + 1, "6c", bytes);
        // So that the hole comes nowhere before it.
        if (promise_.takes(Request::Kind::sync))
          steps.insert(steps.begin() + static_cast<ptrdiff_t>(twin->first), {.text = "sync"});
        replace_by_one(scenario[generation + 1].steps, 0, retried[count - 1].first + 1, "72",
                       bytes);
      });
      return;
    }
  }

  // With room for a whole block in its middle, so that a crash can leave a hole there.
  void replace_by_one(std::vector<Step>& steps, size_t first, size_t end, std::string_view start,
                      uint64_t bytes) const {
    constexpr uint64_t kTwoBlocks = 8192;
    const uint64_t size = std::min(std::max(bytes, kTwoBlocks), promise_.max_value_bytes);
    steps[first].text = Request::to_write({"6b", with_size(start, size)}).text();
    steps.erase(steps.begin() + static_cast<ptrdiff_t>(first + 1),
                steps.begin() + static_cast<ptrdiff_t>(end));
  }

  // Many writes are often there only to fill a log or a buffer, which one can do as well.
  void gather_writes(size_t generation) {
    const auto count = [&] {
      return generation < best().size() ? best()[generation].steps.size() : 0;
    };
    for (size_t stretch = count(); stretch >= 2; stretch = std::min(stretch * 2 / 3, count())) {
      for (size_t first = 0; first + stretch <= count(); first += (stretch + 1) / 2) {
        if (!try_gathered(generation, first, stretch, false) &&
            promise_.takes(Request::Kind::batch))
          try_gathered(generation, first, stretch, true);
      }
    }
  }

  bool try_gathered(size_t generation, size_t first, size_t count, bool as_batch) {
    return try_change([&](Scenario& scenario) {
      std::vector<Step>& steps = scenario[generation].steps;
      Request all{Request::Kind::batch};
      uint64_t bytes = 0;
      for (size_t i = first; i < first + count; ++i) {
        const Request request = Request::parse(steps[i].text);
        if (!request.changes_keys()) return;
        all.items.insert(all.items.end(), request.items.begin(), request.items.end());
        bytes += bytes_in(request);
      }
      const Request one = Request::to_write(
          {all.items.back().key, with_size("66", std::min(bytes, promise_.max_value_bytes))});
      steps[first].text = (as_batch ? all : one).text();
      steps.erase(steps.begin() + static_cast<ptrdiff_t>(first + 1),
                  steps.begin() + static_cast<ptrdiff_t>(first + count));
    });
  }

  static void use_plain_keys(Scenario& scenario) {
    constexpr size_t kLetters = 26;
    std::map<std::string, std::string> plain;
    for (Plan& plan : scenario) {
      for (Step& step : plan.steps) {
        Request request = Request::parse(step.text);
        for (Request::Item& item : request.items) {
          if (plain.size() < kLetters)
            plain.try_emplace(item.key, fmt::format("{:02x}", 'a' + plain.size()));
          if (plain.contains(item.key)) item.key = plain[item.key];
        }
        step.text = request.text();
      }
    }
  }

  const Promise& promise_;
  const Reproduce& run_;
};

}  // namespace

void reduce(Scenario failing, const Promise& promise, const Reproduce& reproduce) {
  StoreReducer(std::move(failing), promise, reproduce).run();
}

}  // namespace recount::torture::stores
