#pragma once

#include "torture/search/campaign.h"
#include "torture/search/subject.h"
#include "torture/sql/run/harness.h"
#include "torture/sql/search/known_recoveries.h"

namespace recount::torture {

// The engine or a real database, judged by the oracle.
class SqlSubject final : public Subject {
 public:
  explicit SqlSubject(const Campaign& campaign) : harness_(campaign.settings) {}

  Harness& harness() { return harness_; }

  std::unique_ptr<OneCore> begin_batch() override;
  Outcome judge(const Past& past, CrashState state) override {
    return harness_.judge(past, std::move(state));
  }
  std::optional<Judgement> infer(const Past& past, const CrashState& state) const override;
  void remember(const Outcome& outcome) override {
    known_.add(outcome.files, harness_.recover(outcome));
  }
  std::optional<Verdict> take_unconfirmed() override { return harness_.take_unconfirmed(); }
  Image plain_image(const Timeline& timeline, const Outcome& outcome) const override;
  void examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) override;

 private:
  Harness harness_;
  KnownRecoveries known_;
};

}  // namespace recount::torture
