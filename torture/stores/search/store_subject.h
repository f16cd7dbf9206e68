#pragma once

#include "torture/search/search.h"
#include "torture/stores/run/store_harness.h"

namespace recount::torture::stores {

class StoreSubject : public Subject {
 public:
  explicit StoreSubject(const Settings& settings) : harness_(settings) {}

  Harness& harness() { return harness_; }

  std::unique_ptr<OneCore> begin_batch() override;
  Outcome judge(const Past& past, CrashState state) override {
    return harness_.judge(past, std::move(state));
  }
  std::vector<faults::FailableCall> reads_of(const Past& past, const CrashState& state) override {
    return harness_.reads_of(past, state);
  }
  std::optional<Verdict> take_unconfirmed() override { return harness_.take_unconfirmed(); }
  Polymorphic<Image> plain_image(const Timeline& timeline, const Outcome& outcome) const override;
  void examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) override;

 private:
  Harness harness_;
  SeenCauses seen_;
};

// What the two searches of a store have in common.
class StoreSearch : public Search {
 public:
  StoreSearch(const Campaign& campaign, Settings settings)
      : campaign_(campaign), settings_(std::move(settings)) {}

  std::unique_ptr<Subject> make_subject() const override {
    return std::make_unique<StoreSubject>(settings_);
  }

 protected:
  // Learns the promise, and says what is tested. False if the driver is an obstacle.
  bool meet_driver(Harness& harness, CampaignResult& result);

  const Campaign& campaign_;
  const Settings settings_;
  std::optional<Promise> promise_;
};

// Coverage::add(), with the requests. The timeline has begun the generation.
void cover(const Timeline& timeline, Coverage& coverage);

}  // namespace recount::torture::stores
