// What the harness makes of failures, with targets that fail as they are told.

#include <csignal>

#include "base/os/process.h"
#include "torture/sql/run/harness.h"

#include <sys/resource.h>

#include "base/os/shortage.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"
#include "torture/programs/program_subject.h"
#include "torture/sql/findings/capture.h"

namespace recount::torture {

TargetKind rowid_kind();  // the example of docs/architecture.md

namespace {

using testing::error_of;
using ::testing::HasSubstr;

// The engine, with something done before each start.
class TroubledTarget final : public Target {
 public:
  TroubledTarget(const Settings& settings, std::function<void()> trouble)
      : Target(settings), engine_(make_target(settings)), trouble_(std::move(trouble)) {}

  Traits traits() const override { return engine_->traits(); }
  Promise promise_under(const SettingValues& /*values*/) const override {
    return engine_->promise();
  }
  std::unique_ptr<Instance> start(const Launch& launch) const override {
    trouble_();
    return engine_->start(launch);
  }

 private:
  const std::unique_ptr<Target> engine_;
  const std::function<void()> trouble_;
};

Harness troubled_by(const std::function<void()>& trouble, const Settings& settings = {}) {
  return Harness(settings, [&](const Settings& own) {
    return std::make_unique<TroubledTarget>(own, trouble);
  });
}

Verdict verdict_on_recovery(const std::function<void()>& trouble) {
  return troubled_by(trouble).judge(SqlPast({}), {}).verdict;
}

Timeline after(Harness& harness, const std::vector<std::string>& statements, bool loses_power) {
  Plan plan{.stops = false, .kill_cuts_power = loses_power};
  for (const std::string& sql : statements) plan.steps.push_back({"1", sql});
  Timeline timeline = harness.first_timeline(loses_power);
  timeline.begin(harness.record(timeline, plan));
  timeline.advance_to_end();
  return timeline;
}

TEST(Harness, ARecoveryThatBlamesTheMachineWithNoReasonIsAViolation) {
  const std::vector<std::function<void()>> troubles{
      [] { throw std::bad_alloc(); }, [] { fail_io("map", "data.mdb", ENOMEM); },
      [] { fail_io("open", "data.mdb", EMFILE); },
      [] { fail(Error::Kind::io, "the server exited: Cannot allocate memory"); },
      [] { fail(Error::Kind::damage, "table `No space left on device` is damaged"); }};
  for (const std::function<void()>& trouble : troubles) {
    EXPECT_EQ(verdict_on_recovery(trouble).rule, Rule::recovers);
    Harness harness = troubled_by(trouble);
    EXPECT_THAT(after(harness, {}, false).ending().crash.accident,
                HasSubstr("the database fails though no call did"));
  }
}

TEST(Harness, AMachineThatIsReallyShortOfSomethingGivesNoVerdict) {
  const auto limit = [](auto resource, rlim_t most) {
    const rlimit lowered{most, most};
    ::setrlimit(resource, &lowered);
  };
  std::map<std::string, std::function<void()>> troubles{
      {"the scratch directory is full",
       [] { throw Error(Error::Kind::io, "disque plein", ENOSPC); }}};
  // The sanitizers' own code needs what these take away.
  if (!testing::is_sanitized()) {
    troubles["too few files may be open"] = [&] { limit(RLIMIT_NOFILE, 3); };
    troubles["memory is short"] = [&] {
      limit(RLIMIT_AS, 0);
      throw std::bad_alloc();
    };
  }
  for (const auto& entry : troubles) {
    EXPECT_THAT(error_of([&] { verdict_on_recovery(entry.second); }), HasSubstr(entry.first));
    Harness harness = troubled_by(entry.second);
    EXPECT_THAT(error_of([&] { after(harness, {}, false); }), HasSubstr(entry.first));
  }
}

// The trouble comes in the first `times` processes that start the target.
class PassingTrouble : public ::testing::TestWithParam<int> {
 protected:
  Harness harness_with_trouble(int times) {
    return troubled_by(
        [this, times] {
          if (++*starts_.data() <= times) ::raise(GetParam());
        },
        {.own_timeout = std::chrono::seconds(GetParam() == SIGSTOP ? 3 : 60)});
  }

 private:
  const SharedMemory starts_{1};
};
INSTANTIATE_TEST_SUITE_P(, PassingTrouble, ::testing::Values(SIGKILL, SIGSTOP));

TEST_P(PassingTrouble, OfARecoveryIsUnconfirmed) {
  Harness harness = harness_with_trouble(1);
  EXPECT_EQ(harness.judge(SqlPast({}), {}).verdict.title(), "ok");
  EXPECT_EQ(harness.take_unconfirmed().value().message,
            GetParam() == SIGKILL ? "recovery died of SIGKILL" : "recovery did not end in time");
  EXPECT_FALSE(harness.take_unconfirmed());
}

TEST_P(PassingTrouble, OfAGenerationIsUnconfirmed) {
  Harness harness = harness_with_trouble(1);
  EXPECT_EQ(after(harness, {"DO 1"}, false).ending().crash.accident, "");
  EXPECT_THAT(harness.take_unconfirmed().value().message, ::testing::StartsWith("the database d"));
}

TEST_P(PassingTrouble, ThatComesAgainIsAViolation) {
  Harness harness = harness_with_trouble(4);
  EXPECT_EQ(harness.judge(SqlPast({}), {}).verdict.title(), "violation of recovers");
  EXPECT_NE(after(harness, {}, false).ending().crash.accident, "");
  EXPECT_FALSE(harness.take_unconfirmed());
}

TEST(Harness, ACheckThatHangsIsAViolation) {
  ProgramSubject subject(
      ProgramSettings{.checks = {"tail -f /dev/null"}, .timeout = std::chrono::milliseconds(20)});
  const Outcome outcome = subject.judge(ProgramPast(), {});
  EXPECT_EQ(outcome.verdict.message, "the check did not end in time");
  EXPECT_TRUE(outcome.has_hung);
}

TEST(Capture, AnErrorWhileExplainingAViolationLeavesItsImage) {
  // Each process counts for itself, so this is the second recovery of the worker.
  int starts = 0;
  Harness harness = troubled_by(
      [&] {
        if (++starts > 1) fail(Error::Kind::unjudged, "the disk has gone");
      },
      {.bugs = {"commit-not-synced"}});
  const Timeline timeline =
      after(harness, {"CREATE TABLE t (a INT)", "INSERT INTO t VALUES (1)"}, true);
  const Outcome outcome = harness.judge(timeline.past(), timeline.ending());
  ASSERT_EQ(outcome.verdict.rule, Rule::durable);

  const Capture captured = capture(harness, timeline, outcome, Detail::annotated);
  EXPECT_STREQ(captured.error.value().what(), "the disk has gone");
  EXPECT_EQ(captured.image->verdict.message, outcome.verdict.message);
  EXPECT_EQ(captured.image->data, outcome.files);
}

TEST(ExampleTarget, ReusesADeletedTopId) {
  Harness harness({.target = "rowid"}, rowid_kind().make);
  const std::string insert = "INSERT INTO orders (lane) VALUES (1)";
  const auto verdict = [&](const std::vector<std::string>& statements) {
    const Timeline timeline = after(harness, statements, true);
    return harness.judge(timeline.past(), timeline.ending()).verdict;
  };
  EXPECT_EQ(verdict({insert}).title(), "ok");
  EXPECT_EQ(verdict({insert, "DELETE FROM orders"}).title(), "violation of no-reuse");
}

}  // namespace
}  // namespace recount::torture
