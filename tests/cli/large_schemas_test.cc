// The shortcuts that torture takes on a large schema, and what they still see.

#include "tests/cli/servers.h"
#include "torture/sql/run/harness.h"
#include "torture/sql/targets/installation.h"

namespace recount::testing {
namespace {

class LargeSchema : public ServerTest, public ::testing::WithParamInterface<const char*> {
 protected:
  // Of twenty tables, t0 has 3,000 rows.
  static std::string dump() {
    std::string text;
    for (int i = 0; i < 20; ++i)
      text += fmt::format(
          "CREATE TABLE t{0} (id SERIAL PRIMARY KEY, v INT); INSERT INTO t{0} (v) VALUES (0);", i);
    text += "INSERT INTO t0 (v) VALUES (1)";
    for (int i = 2; i < 3000; ++i) text += fmt::format(", ({})", i);
    return text + ";";
  }
};
INSTANTIATE_TEST_SUITE_P(, LargeSchema, ::testing::Values("mariadb", "postgres"),
                         [](const auto& test) { return test.param; });

// The judge is given the files after a statement, and a history that lacks it.
TEST_P(LargeSchema, AChangeToAnOldRowOrAnUnwrittenTableIsSeen) {
  torture::Settings settings{.target = GetParam(), .is_witnessed = true, .schema = "dump"};
  settings.keeps_definitions = true;
  settings.own_timeout = std::chrono::minutes(1);
  settings.dumps = std::make_shared<const std::vector<torture::Dump>>(
      1, torture::Dump{"dump", torture::split_script(dump(), settings.kind().syntax())});
  install(settings, {});
  EXPECT_EQ(settings.digested, (std::map<std::string, uint64_t>{{"t0", 2900}}));
  torture::Harness harness(settings);
  const torture::Timeline first = harness.first_timeline(false);
  for (const char* table : {"t0", "t17"}) {
    torture::Timeline timeline = first;
    timeline.begin(harness.record(
        timeline, {.steps = {{"1", fmt::format("UPDATE {} SET v = NULL WHERE id = 1", table)}},
                   .stops = false}));
    timeline.advance_to_end();
    const torture::Verdict verdict = harness.judge(first.past(), timeline.ending()).verdict;
    EXPECT_EQ(verdict.title(), "violation of stable");
    EXPECT_EQ(verdict.table, table);
    EXPECT_EQ(harness.judge(timeline.past(), timeline.ending()).verdict.title(), "ok");
  }
}

TEST_P(LargeSchema, TablesTakeTurnsAndALostCommitIsStillFound) {
  write("s.sql", dump());
  const bool is_postgres = std::string_view(GetParam()) == "postgres";
  const torture::Summary summary = run(fmt::format(
      "torture --target {} --schema s.sql --crash kill --crashes 30 --set {}", GetParam(),
      is_postgres ? "synchronous_commit=off --set wal_writer_delay=10s"
                  : "innodb_flush_log_at_trx_commit=0"));
  EXPECT_EQ(summary.coverage.tables_written, 20U);
  EXPECT_GT(summary.lost_commits, 0U);
}

}  // namespace
}  // namespace recount::testing
