#include "torture/sql/findings/capture.h"

#include "base/text.h"
#include "torture/findings/best_effort.h"
#include "torture/sql/findings/annotation.h"
#include "torture/sql/findings/budget.h"

namespace recount::torture {
namespace {

std::string last_operation(const SqlImage& image) {
  if (image.trace.empty()) return "before any operation";
  return fmt::format("after operation {}, {}", image.trace.size(), image.trace.back().text);
}

std::string describe_database_crash(const Timeline& timeline, const SqlImage& image) {
  const Crash& crash = image.crash;
  if (crash.power) return "power loss " + last_operation(image);
  if (!crash.accident.empty()) return "none planned";
  if (crash.point == kCleanStop) return "none: a clean stop";
  const Call* call = past_of(timeline).oracle().under_way();
  if (call == nullptr) return fmt::format("SIGKILL after step {}", timeline.last_step());
  return fmt::format("SIGKILL at {}, in step {}: {}", crash.point, call->step, abridged(call->sql));
}

class Capturer {
 public:
  Capturer(Harness& harness, const Timeline& timeline, Outcome outcome)
      : harness_(harness),
        timeline_(timeline),
        outcome_(std::move(outcome)),
        budget_(FindingBudget::for_state(harness.traits().recovery_cost, outcome_)),
        tries_left_(outcome_.has_hung ? 0 : budget_.tries) {}

  Capture run(Detail detail) {
    if (outcome_.choices) attempt([&] { cut_losses(); });
    SqlImage image = plain_image(harness_, timeline_, outcome_);
    attempt([&] { describe_recovery(image, observation_of(outcome_), harness_); });
    if (detail == Detail::annotated && !outcome_.has_hung)
      attempt([&] { annotate(image, timeline_, harness_, budget_.measured_states); });
    return {std::move(image), error_};
  }

 private:
  template <class Work>
  void attempt(Work work) {
    const std::optional<Error> error = best_effort(work);
    if (!error_) error_ = error;
  }

  // Nothing unless it gets the same verdict.
  std::optional<Outcome> try_crash(const Timeline& at, const faults::Choices& choices) {
    if (tries_left_ == 0) return std::nullopt;
    --tries_left_;
    CrashState state = at.power_loss(choices);
    state.crash = outcome_.crash;
    Outcome tried = harness_.judge(at.past(), std::move(state));
    return tried.verdict.is_like(outcome_.verdict) ? std::optional(std::move(tried)) : std::nullopt;
  }

  // The outcome is at all times one that was really judged to fail.
  void cut_losses() {
    fewest_losses(timeline_.disk()->dimensions(), *outcome_.choices,
                  [&](const faults::Choices& choices) {
                    std::optional<Outcome> failure = try_crash(timeline_, choices);
                    if (failure) outcome_ = std::move(*failure);
                    return failure.has_value();
                  });
  }

  Harness& harness_;
  const Timeline& timeline_;
  Outcome outcome_;
  const FindingBudget budget_;
  uint64_t tries_left_;
  std::optional<Error> error_;
};

}  // namespace

SqlImage plain_image(const Harness& harness, const Timeline& timeline, const Outcome& outcome) {
  SqlImage image;
  image.scenario = image.take(timeline, outcome).scenario();
  image.settings = harness.settings();
  if (const std::optional<LogSizes>& sizes = past_of(timeline).log_sizes) {
    image.settings.engine.segment_bytes = sizes->segment_bytes;
    image.settings.engine.checkpoint_bytes = sizes->checkpoint_bytes;
  }
  image.history = past_of(timeline).history();
  image.crash_text = describe_database_crash(timeline, image);
  return image;
}

Capture capture(Harness& harness, const Timeline& timeline, Outcome outcome, Detail detail) {
  return Capturer(harness, timeline, std::move(outcome)).run(detail);
}

void describe_recovery(SqlImage& image, const Observation& observation, Harness& harness) {
  const auto found = observation.tables.find(image.table());
  image.next = found == observation.tables.end() ? std::nullopt : found->second.next;
  image.recovered.clear();
  if (!image.next || image.verdict.table.empty()) return;
  const std::string location = harness.locate_counter(image.data, image.verdict.table);
  image.recovered = fmt::format("{}{}next {}", location, location.empty() ? "" : ", ", *image.next);
}

}  // namespace recount::torture
