#include <gmock/gmock.h>

#include <numeric>
#include <thread>

#include "base/os/process.h"
#include "examples/subject/counter_subject.h"
#include "faults/points/points.h"
#include "torture/search/budget.h"
#include "torture/search/orders.h"
#include "torture/search/search.h"
#include "torture/sql/findings/sql_image.h"
#include "torture/sql/search/sql_campaign.h"
#include "torture/sql/search/sql_subject.h"
#include "torture/sql/workload/script_workload.h"

namespace recount::torture {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

TEST(Budget, WhatOneDoesNotWantGoesToTheOthers) {
  EXPECT_THAT(share_out(20, {1, 100, 0, 100, 3}), ElementsAre(1, 8, 0, 8, 3));
  EXPECT_THAT(share_out(UINT64_MAX, {2, 5}), ElementsAre(2, 5));
  EXPECT_THAT(share_out(2, {9, 9, 9, 9, 9, 9}), ElementsAre(0, 0, 1, 0, 0, 1));
}

TEST(Budget, AServerGetsSmallBatchesAndTheEngineGrowingOnes) {
  const auto crashes = [](uint64_t index, RecoveryCost cost) {
    return RandomBudget::of_batch(index, {.chosen_workload = WorkloadKind::basic}, cost).crashes;
  };
  EXPECT_EQ(crashes(0, RecoveryCost::server_start), crashes(1000, RecoveryCost::server_start));
  EXPECT_LT(crashes(0, RecoveryCost::server_start), crashes(0, RecoveryCost::library_call));
  EXPECT_LT(crashes(0, RecoveryCost::library_call), crashes(4, RecoveryCost::library_call));
  EXPECT_EQ(crashes(100, RecoveryCost::library_call),
            crashes(UINT64_MAX, RecoveryCost::library_call));
}

TEST(Budget, WithTheWholeWorkloadEveryShardBothSkimsAndSearchesDeeply) {
  for (const uint64_t shards : {1, 2, 4, 8}) {
    for (uint64_t shard = 0; shard < shards; ++shard) {
      std::set<bool> kinds;
      for (uint64_t index = shard; index < 8 * shards; index += shards)
        kinds.insert(RandomBudget::of_batch(index, {}, RecoveryCost::library_call).skims);
      EXPECT_EQ(kinds.size(), 2U) << shard << " of " << shards;
    }
  }
}

TEST(Orders, EachGroupComesOnceBeforeAnyComesTwice) {
  EXPECT_THAT(in_turns({7, 7, 7, 9, 7, 8, 9}, 1),
              ElementsAre(0, 3, 5, 4, 6, ::testing::_, ::testing::_));
}

TEST(Orders, ListsTakeTheirTurnsUntilTheyRunOut) {
  EXPECT_THAT(interleaved({{0, 1, 2, 3}, {10, 11, 12}}, {0, 1, 0}),
              ElementsAre(0, 10, 1, 2, 11, 3, 12));
}

TEST(Orders, AClassThatHasHadItsTurnsWaitsForANewOneToCatchUp) {
  Rotation rotation;
  rotation.offer(7, 1, 2);
  rotation.offer(7, 99);
  EXPECT_EQ(rotation.next()->earlier, 0U);
  EXPECT_EQ(rotation.next()->earlier, 1U);
  rotation.withdraw_offers();
  rotation.offer(7, 2);
  rotation.offer(8, 3, 3);
  EXPECT_THAT(rotation.rest(), ElementsAre(3, 3, 2, 3));
}

TEST(Orders, OneRareStepAmongAThousandIsPickedWithinTwoTurnsAndAsOftenFirst) {
  std::vector<uint64_t> classes(1000, 1);
  classes[613] = 2;
  std::vector<size_t> positions(classes.size());
  std::iota(positions.begin(), positions.end(), 0);
  int as_first = 0;
  for (uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    Rotation rotation;
    const bool is_first = pick_in_turn(positions, classes, rotation, random) == 613;
    EXPECT_NE(is_first, pick_in_turn(positions, classes, rotation, random) == 613);
    as_first += is_first ? 1 : 0;
  }
  EXPECT_NEAR(as_first, 20, 10);
}

// Each generation as a script, where those that `cuts` names die after that many steps have begun.
std::string generations_of(const std::string& script, std::map<size_t, uint64_t> cuts = {}) {
  ScriptWorkload workload(sql::split_script(script), engine::Options());
  const Observation baseline;
  std::string text;
  std::optional<Plan> plan = workload.next({baseline});
  for (size_t i = 0; plan && i < 20; ++i) {
    text += plan->kill_point ? "[" + plan->kill_point->point + "] " : "[] ";
    for (const Step& step : plan->steps) text += step.text + "; ";
    const bool is_cut = cuts.contains(i);
    plan = workload.next({baseline, cuts[i], !is_cut});
  }
  return text;
}

TEST(ScriptWorkload, GoesOnAfterTheStatementThatACrashHasCutShort) {
  EXPECT_EQ(generations_of("DO 1; DO 2; DO 3; CRASH; DO 4", {{0, 2}}),
            "[] DO 1; DO 2; DO 3; [] DO 3; [] DO 4; ");
}

TEST(ScriptWorkload, EachKillPointOfAStartIsUsedOnceAndNotBeforeItsPlace) {
  EXPECT_EQ(
      generations_of("crash at 'recovery/read/after'; DO 1; CRASH AT 'recovery/rewrite/after';"
                     "RESTART; DO 2",
                     {{0, 0}, {2, 0}}),
      "[recovery/read/after] DO 1; [] DO 1; [recovery/rewrite/after] DO 2; [] DO 2; ");
}

// Batches of one crash, of which the test decides what comes.
class ToldSearch final : public Search {
 public:
  using Count = std::function<void(Rule broken)>;
  using Work = std::function<void(uint64_t index, const Count& count)>;

  ToldSearch(uint64_t batches, Work work) : left_(batches), work_(std::move(work)) {}

  void prepare(Deadline /*deadline*/, CampaignResult& /*result*/) override {}
  std::optional<Batch> plan_batch() override {
    return left_-- == 0 ? std::nullopt : std::optional(Batch{1});
  }
  std::unique_ptr<Subject> make_subject() const override {
    return std::make_unique<SqlSubject>(Settings());
  }
  void run(const Batch& batch, Subject& subject, Collector& collector) override {
    Timeline timeline = as<SqlSubject>(subject).harness().first_timeline(false);
    timeline.begin(std::make_shared<const SqlRecording>());
    work_(batch.index, [&](Rule rule) {
      Outcome outcome{{.crash = {std::to_string(batch.index)}},
                      {.recovered = RecoveryPtr(std::make_shared<Recovery>())}};
      if (rule != Rule::none) outcome.verdict = Verdict::violation(rule, "", "it is broken");
      collector.count(timeline, outcome);
    });
  }
  void conclude(bool has_run_all, CampaignResult& result) const override {
    result.extent.exhaustive = has_run_all;
  }

 private:
  uint64_t left_;
  Work work_;
};

class Supervisor : public ::testing::Test {
 protected:
  static CampaignResult run(const Campaign& campaign, uint64_t batches, ToldSearch::Work work) {
    ToldSearch search(batches, std::move(work));
    return run_search(campaign, search, [](const Tally& /*tally*/, double /*seconds*/) {});
  }

  // Between jobs.
  void signal() { flag_ = true; }
  void await_signal() const {
    while (!flag_) std::this_thread::yield();
  }

 private:
  const SharedMemory memory_{sizeof(std::atomic<bool>)};
  std::atomic<bool>& flag_ = *new (memory_.data()) std::atomic<bool>(false);
};

TEST_F(Supervisor, ARunThatWasToLosePowerAndHasOnlyKilledGivesNoVerdict) {
  const auto obstacle = [](bool power) {
    // It says that it has not run all, as a search does whose time has run out.
    return run({.power = power}, 2,
               [](uint64_t index, const auto& count) {
                 if (index == 0) count(Rule::none);
               })
        .extent.obstacle;
  };
  EXPECT_THAT(obstacle(true).value_or(""), HasSubstr("before it had tried any power loss"));
  EXPECT_EQ(obstacle(false), std::nullopt);
}

TEST_F(Supervisor, AShardTakesEveryNthBatch) {
  const CampaignResult result =
      run({.jobs = 2, .shard = {{2, 3}}}, 9,
          [](uint64_t /*index*/, const auto& count) { count(Rule::none); });
  EXPECT_THAT(result.tally.points,
              ElementsAre(::testing::Key("1"), ::testing::Key("4"), ::testing::Key("7")));
  EXPECT_TRUE(result.extent.exhaustive);
}

TEST_F(Supervisor, TheViolationOfTheEarliestBatchEndsTheRunThoughALaterOneIsFoundFirst) {
  const CampaignResult result = run({.jobs = 2}, 5, [&](uint64_t index, const auto& count) {
    if (index == 0) await_signal();
    count(index == 0 ? Rule::durable : Rule::stable);
    signal();
  });
  ASSERT_EQ(result.tally.findings.size(), 1U);
  EXPECT_EQ(result.tally.findings[0].rule, Rule::durable);
  EXPECT_FALSE(result.extent.exhaustive);
}

TEST_F(Supervisor, AnObstacleDoesNotHideTheViolationOfALaterBatch) {
  const CampaignResult result = run({.jobs = 2}, 2, [&](uint64_t index, const auto& count) {
    if (index == 0) {
      await_signal();
      fail(Error::Kind::unjudged, "the disk is full");
    }
    count(Rule::stable);
    signal();
  });
  EXPECT_EQ(result.extent.obstacle, "the disk is full");
  ASSERT_EQ(result.tally.findings.size(), 1U);
  EXPECT_EQ(result.tally.findings[0].first_at, 2U);
}

TEST_F(Supervisor, AViolationAndItsImageOutliveTheJobThatFoundThem) {
  const CampaignResult result = run({}, 1, [](uint64_t /*index*/, const auto& count) {
    count(Rule::durable);
    faults::kill_this_process();
  });
  EXPECT_THAT(result.extent.obstacle.value_or(""), HasSubstr("a job died of SIGKILL"));
  ASSERT_EQ(result.tally.findings.size(), 1U);
  EXPECT_EQ(
      SqlImage::unpack(result.images.at(result.tally.findings[0].fingerprint), "").verdict.rule,
      Rule::durable);
}

TEST(ExampleSubject, GetsItsCrashesItsRemedyAndItsImageFromTheCore) {
  const auto run = [](bool syncs_directory) {
    const Campaign campaign{.keeps_going = true};
    return run_search(campaign, *counter_search(campaign, syncs_directory),
                      [](const Tally& /*tally*/, double /*seconds*/) {});
  };
  const CampaignResult careful = run(true);
  EXPECT_EQ(careful.extent.obstacle, std::nullopt);
  EXPECT_GT(careful.tally.coverage.power_states, 0U);
  EXPECT_EQ(careful.tally.verdicts.ok, careful.tally.crashes);

  const CampaignResult careless = run(false);
  ASSERT_EQ(careless.tally.findings.size(), 1U);
  EXPECT_THAT(careless.tally.findings[0].explanation,
              ::testing::ContainsRegex("fsync the directory . before id . is handed out"));
  EXPECT_EQ(careless.images.size(), 1U);
}

}  // namespace
}  // namespace recount::torture
