#include "base/text.h"
#include "tests/support/program.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

using torture::Summary;

constexpr const char* kCampaign =
    " --seed 3 --crashes 1500 --bug insert-not-logged --keep-going --no-shrink";

class Shards : public ProgramTest {
 protected:
  void run_shard(int index, int count) {
    sh(fmt::format("recount torture --shard {0}/{1} --out 'all results/shard-{0}'{2}", index, count,
                   kCampaign));
  }

  // All but the time, and where the images are.
  static std::string essence(Summary summary) {
    summary.seconds = 0;
    summary.missing_shards.reset();
    for (torture::Finding& finding : summary.findings) {
      finding.image = split(finding.image, '/').back();
      finding.explanation.resize(finding.explanation.rfind("replay:"));
    }
    return to_json_text(summary);
  }

  void expect_the_whole_campaign() {
    const Summary merged = summary_of(sh("recount report --json 'all results'"), 1);
    EXPECT_EQ(merged.missing_shards, std::vector<uint64_t>());
    EXPECT_EQ(essence(merged),
              essence(summary_of(sh(std::string("recount torture --json") + kCampaign), 1)));
  }
};

TEST_F(Shards, TogetherTheyAreTheWholeAndAMissingOneIsNamed) {
  run_shard(3, 3);
  run_shard(1, 3);
  const Ran partial = sh("recount report --json 'all results'");
  EXPECT_THAT(partial.err, HasSubstr("shard 2/3 is missing"));
  EXPECT_EQ(summary_of(partial, 1).missing_shards, std::vector<uint64_t>{2});
  run_shard(2, 3);
  expect_the_whole_campaign();
}

// A shard of exec runs the program itself, so each starts from the same files.
TEST_F(Shards, ThoseOfExecAndExploreAreTogetherTheWholeAndOnlyThenExhaustive) {
  write("s.sql",
        "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); BEGIN; INSERT INTO t VALUES ()");
  for (const char* command : {"rm -rf d; mkdir d; recount exec --data d --check true {} -- sh -c "
                              "'echo a >d/f; echo b >d/g'",
                              "recount explore s.sql --crash kill {}"}) {
    const auto run = [&](const std::string& options) {
      return summary_of(sh(fmt::format(fmt::runtime(command), "--json --seed 1 " + options)));
    };
    Summary whole = run("");
    EXPECT_TRUE(whole.exhaustive);
    for (const Summary& shard : {run("--shard 1/2 --out a"), run("--shard 2/2 --out b")}) {
      EXPECT_LT(shard.crashes, whole.crashes);
      EXPECT_FALSE(shard.exhaustive);
    }
    EXPECT_FALSE(summary_of(sh("recount report --json a"), 3).exhaustive);
    const Summary merged = summary_of(sh("recount report --json a b"));
    whole.options = merged.options;
    EXPECT_EQ(essence(merged), essence(whole));
  }
}

TEST_F(Shards, ThoseThatHaveRecordedDifferentRunsAreNotExhaustive) {
  for (const char* shard : {"1", "2"}) {
    output_of(fmt::format(
        "rm -rf d; mkdir d; N={0} recount exec --data d --check true --seed 1 --shard {0}/2 --out "
        "all/{0} -- sh -c 'seq $N >d/f'",
        shard));
  }
  const Summary merged = summary_of(sh("recount report --json all"));
  EXPECT_FALSE(merged.exhaustive);
  EXPECT_THAT(merged.notes, ::testing::ElementsAre(HasSubstr("recorded different runs")));
}

TEST_F(Shards, ACleanCampaignWithAMissingShardIsNoSuccess) {
  output_of("recount torture --seed 1 --crashes 200 --shard 1/2 --out a");
  EXPECT_EQ(sh("recount report a").status, 3);
  output_of("recount torture --seed 1 --crashes 200 --shard 2/2 --out b");
  EXPECT_EQ(summary_of(sh("recount report --json a b")).crashes, 200U);
}

TEST_F(Shards, ARunThatIsKilledDoesNotLeaveAnEarlierSummaryAsItsOwn) {
  EXPECT_EQ(sh("recount torture --crashes 5 && mkfifo said || exit 99\nrecount torture --time 1h "
               ">said &\n"
               "read -r <said; kill -9 $!; recount report crashes")
                .status,
            2);
}

TEST_F(Shards, RunsThatDoNotBelongTogetherAreRefused) {
  output_of(
      "recount torture --seed 1 --crashes 200 --shard 1/2 --out a; cp -r a copy;"
      "recount torture --seed 2 --crashes 200 --shard 2/2 --out b");
  EXPECT_THAT(sh("recount report a b").err, HasSubstr("not of one campaign"));
  EXPECT_THAT(sh("recount report a copy").err, HasSubstr("would count twice"));
  EXPECT_THAT(sh("recount torture --shard 1/2").err, HasSubstr("--shard needs --seed"));
}

TEST_F(Shards, UnderGnuParallelASecondRunDoesOnlyTheShardThatWasKilled) {
  write("recount",
        "#!/bin/bash\necho \"$*\" >>calls\n"
        "[[ $* == *2/3* && ! -e killed ]] && touch killed && kill -9 $$\n"
        "PATH=${PATH#*:} exec recount \"$@\"\n");
  const std::string campaign = std::string(
                                   "chmod +x recount; HOME=$PWD PATH=$PWD:$PATH "
                                   "\"$SRC/examples/parallel.sh\" 3 'all results'") +
                               kCampaign;
  EXPECT_THAT(sh(campaign).err, HasSubstr("shard 2/3 is missing"));
  sh(campaign);
  EXPECT_EQ(output_of("grep -o './3' calls | sort | xargs"), "1/3 2/3 2/3 3/3\n");
  expect_the_whole_campaign();
}

TEST_F(Shards, UnderSlurmATaskThatIsKilledAndRequeuedLeavesNoGap) {
  EXPECT_THAT(output_of(std::string("\"$SRC/tests/cli/slurm.sh\" 3 'all results'") + kCampaign),
              HasSubstr("task 2 has printed 'seed 3'\ntask 2 has been killed"));
  expect_the_whole_campaign();
}

}  // namespace
}  // namespace recount::testing
