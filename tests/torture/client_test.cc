#include "torture/sql/parsed/client.h"

#include "tests/support/errors.h"
#include "tests/support/program.h"
#include "torture/sql/targets/mysql_dialect.h"
#include "torture/sql/workload/known_statements.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::testing {
namespace {

// Takes one write, and from then on fails every read, as LMDB does after a failed commit.
class FailingSession final : public torture::Session {
 public:
  sql::Reply execute(const std::string& statement) override {
    if (statement.starts_with("SELECT") && written_) return {.error = 1030, .message = "panic"};
    if (statement.starts_with("SELECT @@")) return {.rows = {{"1"}}};
    written_ |= statement.starts_with("INSERT");
    return statement == "SHOW TABLES" ? sql::Reply{.rows = {{"t"}}} : sql::Reply();
  }

 private:
  bool written_ = false;
};

TEST(Client, AStatementWhoseEffectCannotBeReadBackGetsNoAnswer) {
  torture::History history;
  const torture::MySqlDialect dialect;
  torture::Client client(std::make_unique<FailingSession>(), dialect, std::nullopt, true,
                         [&](const torture::Event& event) { history.push_back(event); });
  EXPECT_THAT(error_of([&] {
                client.perform({"1", "INSERT INTO t (a) VALUES (1)"}, 1);
              }),
              HasSubstr("gives error 1030"));
  ASSERT_EQ(history.size(), 1U);
  EXPECT_TRUE(history[0].call.has_value());
}

// Gives a connection its row locks, and then lets another change that row.
class CarelessSession final : public torture::Session {
 public:
  sql::Reply execute(const std::string& statement) override {
    if (statement.starts_with("SELECT @@")) return {.rows = {{"1"}}};
    if (!statement.starts_with("SELECT")) return {};
    return {.rows = {{"1", statement.ends_with("FOR UPDATE") ? "old" : "new"}}};
  }
};

TEST(Client, ARowOfTheSharedLaneThatChangesUnderItsLockIsAFailure) {
  const torture::MySqlDialect dialect;
  std::binary_semaphore turn(1);
  torture::Client client(std::make_unique<CarelessSession>(), dialect,
                         torture::Client::Lanes{1, turn}, true, [](const torture::Event&) {});
  EXPECT_THAT(error_of([&] {
                client.perform({"1", "UPDATE t SET v = 1 WHERE lane = 0", 0}, 1);
              }),
              HasSubstr("row (1, old) was changed while another connection had it locked"));
}

TEST(Workload, ItsStatementsForRealServersAreOnesThatShrinkWillRun) {
  const torture::Observation baseline{.tables = {{"orders", {}}, {"items", {}}}};
  Random random(1);
  for (int i = 0; i < 160; ++i) {
    const torture::Scale scale =
        i % 2 == 0 ? torture::Scale() : torture::Scale::draw(random, i / 2);
    torture::RandomSql workload(
        random, {{.mysql_rows = i % 3 == 1, .sequences = i % 3 == 2}, 2, true, scale});
    const torture::Plan plan = *workload.next({baseline});
    for (const torture::Step& step : plan.steps) {
      EXPECT_TRUE(torture::is_of_a_workload(step.text, torture::Grammar::mysql)) << step.text;
    }
  }
}

}  // namespace
}  // namespace recount::testing
