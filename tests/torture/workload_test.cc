// A workload that never reaches a size, or whose statements all fail, would find nothing there.

#include <gmock/gmock.h>

#include "tests/support/database.h"
#include "torture/sql/workload/load_file.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::torture {
namespace {

using ::testing::HasSubstr;

const Vocabulary kEngine{.mysql_rows = true, .whole_engine = true, .max_connections = 1};

std::string script_of(uint64_t seed, const RandomSql::Shape& shape) {
  Random random(seed);
  return to_script({*RandomSql(random, shape).next({{}})});
}

TEST(Workload, BasicHasOneDesignOfTableAndAllHasEvery) {
  std::string basic;
  std::string all;
  for (uint64_t seed = 0; seed < 1000; ++seed) {
    basic += script_of(seed, {kEngine});
    all += script_of(seed, {.vocabulary = kEngine, .scale = Scale::small()});
  }
  for (const char* piece :
       {"id TINYINT AUTO", "id MEDIUMINT UNSIGNED", "id BIGINT UNSIGNED", "(id DESC", "(id, v)",
        "PRIMARY KEY (v, id)", "DECIMAL", "LONGTEXT", "AUTO_INCREMENT = 42949672",
        "AUTO_INCREMENT = 184467440737095516", "DROP COLUMN id", "RENAME COLUMN", "OPTIMIZE",
        "TABLE copy LIKE", "DROP PRIMARY KEY", "`naïve"}) {
    EXPECT_NE(all.find(piece), std::string::npos) << piece;
    EXPECT_EQ(basic.find(piece), std::string::npos) << piece;
  }
}

TEST(Workload, ThirteenTurnsReachEveryExtreme) {
  Random random(1);
  Scale most;
  for (uint64_t turn = 100; turn < 113; ++turn) {
    const Scale scale = Scale::draw(random, turn);
    for (const auto size : {&Scale::tables, &Scale::rows, &Scale::value_bytes, &Scale::columns,
                            &Scale::repeats, &Scale::generations})
      most.*size = std::max(most.*size, scale.*size);
  }
  EXPECT_GT(most.tables, 32U);
  EXPECT_GT(most.rows, 1024U);
  EXPECT_GT(most.value_bytes, 1U << 20);
  EXPECT_GT(most.columns, 128U);
  EXPECT_GT(most.repeats, 256U);
  EXPECT_GT(most.generations, 10U);
}

TEST(Workload, NumbersComeUpToEachBoundaryAndNeverPassTheLimit) {
  Random random(1);
  std::set<uint64_t> drawn;
  for (int i = 0; i < 20'000; ++i) drawn.insert(near_a_boundary(random, INT64_MAX));
  for (int bits = 1; bits < 63; ++bits)
    EXPECT_TRUE(drawn.contains((uint64_t{1} << bits) - 1)) << bits;
  EXPECT_EQ(*drawn.begin(), 1U);
  EXPECT_EQ(*drawn.rbegin(), uint64_t{INT64_MAX});
}

TEST(Workload, NearlyAllOfItsStatementsSucceed) {
  uint64_t statements = 0;
  std::vector<std::string> failures;
  for (uint64_t seed = 0; seed < 60; ++seed) {
    testing::Database database({.flush_at_commit = engine::FlushAtCommit::never});
    Random random(seed);
    const Plan plan =
        *RandomSql(random, {.vocabulary = kEngine, .scale = Scale::small()}).next({{}});
    for (const Step& step : plan.steps) {
      if (file_loaded_by(step)) continue;
      ++statements;
      const std::string answer = database.ask(step.text);
      EXPECT_NE(answer, "ERROR 1064") << step.text;
      if (answer.starts_with("ERROR")) failures.push_back(answer + " " + step.text);
    }
  }
  EXPECT_GT(statements, 500U);
  EXPECT_LT(failures.size(), statements / 8) << join(failures, "\n");
}

TEST(Workload, WithThreadsSomeStepsAreForTheSharedLane) {
  uint64_t shared = 0;
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const Plan plan =
        *RandomSql(random, {{.mysql_rows = true, .whole_engine = true}, 4, true, Scale::small()})
             .next({{}});
    for (const Step& step : plan.steps) {
      if (step.lane != 0U || !step.text.starts_with("UPDATE")) continue;
      EXPECT_THAT(step.text, HasSubstr("WHERE lane = 0"));
      ++shared;
    }
  }
  EXPECT_GT(shared, 0U);
}

}  // namespace
}  // namespace recount::torture
