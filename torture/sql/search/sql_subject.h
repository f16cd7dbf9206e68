#pragma once

#include "torture/search/collector.h"
#include "torture/sql/run/harness.h"
#include "torture/sql/search/known_recoveries.h"

namespace recount::torture {

// The engine or a real database, judged by the oracle.
class SqlSubject final : public Subject {
 public:
  explicit SqlSubject(const Settings& settings) : harness_(settings) {}

  Harness& harness() { return harness_; }

  std::unique_ptr<OneCore> begin_batch() override;
  Outcome judge(const Past& past, CrashState state) override {
    return harness_.judge(past, std::move(state));
  }
  std::vector<faults::FailableCall> reads_of(const Past& /*past*/,
                                             const CrashState& state) override {
    return harness_.reads_of(state);
  }
  std::optional<Judgement> infer(const Past& past, const CrashState& state) const override;
  void remember(const Outcome& outcome) override {
    known_.add(outcome.files, std::any_cast<RecoveryPtr>(outcome.recovered));
  }
  std::optional<Verdict> take_unconfirmed() override { return harness_.take_unconfirmed(); }
  Polymorphic<Image> plain_image(const Timeline& timeline, const Outcome& outcome) const override;
  void examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) override;

 private:
  Harness harness_;
  KnownRecoveries known_;
  SeenCauses seen_;
};

// Coverage::add(), with what a database adds to that.
void cover(const SqlRecording& recording, uint64_t generation, Coverage& coverage);
void cover_tables(const Outcome& outcome, Coverage& coverage);

}  // namespace recount::torture
