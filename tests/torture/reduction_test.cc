// The shrinker's choices, against a stand-in for the database that fails on certain statements.

#include "torture/sql/findings/sql_reduction.h"

#include <gmock/gmock.h>

#include "base/error.h"

namespace recount::torture {
namespace {

Step insert(int value, const char* connection = "1") {
  return {connection, fmt::format("INSERT INTO t (v) VALUES ({})", value)};
}

Plan inserts(int first, int end) {
  Plan plan;
  for (int value = first; value < end; ++value)
    plan.steps.push_back(insert(value, value % 2 == 0 ? "1" : "2"));
  return plan;
}

class Reduction : public ::testing::Test {
 protected:
  Experiment reduced(Experiment failing, const std::function<bool(const Experiment&)>& fails) {
    return reduce(std::move(failing), [&](const Experiment& experiment) {
      ++runs;
      return fails(experiment) ? std::optional(experiment) : std::nullopt;
    });
  }

  // It fails if its script has these, in this order.
  std::string script_that_needs(Scenario scenario, const std::vector<std::string>& pieces) {
    return to_script(reduced({.scenario = std::move(scenario)}, [&](const Experiment& experiment) {
                       const std::string script = to_script(experiment.scenario);
                       size_t at = 0;
                       for (const std::string& piece : pieces) at = script.find(piece, at);
                       return at != std::string::npos;
                     }).scenario);
  }

  int runs = 0;
};

TEST_F(Reduction, KeepsJustTheStatementsThatMatterOnOneConnection) {
  EXPECT_EQ(script_that_needs({inserts(0, 20), inserts(20, 40), inserts(40, 60)}, {"(7)", "(44)"}),
            "INSERT INTO t (v) VALUES (7);\nINSERT INTO t (v) VALUES (44);\nCRASH;\n");
}

TEST_F(Reduction, KeepsARestartThatMatters) {
  EXPECT_EQ(script_that_needs({inserts(0, 9), inserts(9, 18)}, {"(3)", "RESTART", "(12)"}),
            "INSERT INTO t (v) VALUES (3);\nRESTART;\nINSERT INTO t (v) VALUES (12);\nCRASH;\n");
}

TEST_F(Reduction, OneStatementAmongAThousandTakesFewRuns) {
  EXPECT_EQ(script_that_needs({inserts(0, 1000)}, {"(613)"}),
            "INSERT INTO t (v) VALUES (613);\nCRASH;\n");
  EXPECT_LT(runs, 40);
}

TEST_F(Reduction, KnowsStatementsInAnyCase) {
  const Plan first{
      .steps = {{"1", "create table t (v INT)"}, {"1", "crash at 'redo/flush/before'"}, insert(1)}};
  bool has_tried_tables_alone = false;
  reduced({.scenario = {first, {.steps = {insert(2)}}}}, [&](const Experiment& experiment) {
    const Scenario& scenario = experiment.scenario;
    has_tried_tables_alone |=
        to_script(scenario) == "create table t (v INT);\nINSERT INTO t (v) VALUES (2);\nRESTART;\n";
    EXPECT_TRUE(scenario.size() == 2 || all_kill_points(scenario[0]).empty());
    return false;
  });
  EXPECT_TRUE(has_tried_tables_alone);
}

TEST_F(Reduction, MakesALoadAnInsertAndAnInsertOneRow) {
  const Plan load{.steps = {{"1", "LOAD DATA INFILE 'rows-3-0-8.tsv' INTO TABLE t (@lane, v)"}}};
  EXPECT_EQ(script_that_needs({load}, {"8"}), "INSERT INTO t (v) VALUES (8);\nCRASH;\n");
}

TEST_F(Reduction, CutsATableAndAnInsertDownToWhatMatters) {
  const Plan plan{
      .steps = {{"1",
                 "CREATE TABLE t (c1 DATE, id BIGINT UNSIGNED AUTO_INCREMENT, c2 LONGTEXT, u INT, "
                 "UNIQUE KEY k (c1, u), PRIMARY KEY (id)) AUTO_INCREMENT = 4294967290"},
                {"1",
                 "INSERT INTO t (c1, c2, u) VALUES ('1000-01-28', 'a), (', 1), (NULL, "
                 "REPEAT('abc', 90000), 2), (NULL, NULL, 3)"}}};
  const Experiment small = reduced({.scenario = {plan}}, [](const Experiment& experiment) {
    const std::string script = to_script(experiment.scenario);
    const size_t repeat = script.find("'abc', ");
    return repeat != std::string::npos && std::stoul(script.substr(repeat + 7)) >= 4096 &&
           script.find("c2 LONGTEXT") != std::string::npos &&
           script.find("AUTO_INCREMENT") != std::string::npos;
  });
  EXPECT_EQ(to_script(small.scenario),
            "CREATE TABLE t (id INT AUTO_INCREMENT, c2 LONGTEXT);\n"
            "INSERT INTO t (c2) VALUES (REPEAT('abc', 4096));\nCRASH;\n");
}

TEST_F(Reduction, CutsDownALargeLoadAndTheClausesOfAnAlter) {
  const Plan plan{.steps = {{"1", "LOAD DATA INFILE 'rows-4000-0-8.tsv' INTO TABLE t (@lane, v)"},
                            {"1", "ALTER TABLE t ADD a INT, DROP KEY k, ALGORITHM = COPY"}}};
  const Experiment small = reduced({.scenario = {plan}}, [](const Experiment& experiment) {
    const std::string script = to_script(experiment.scenario);
    const size_t rows = script.find("rows-");
    return rows != std::string::npos && std::stoul(script.substr(rows + 5)) >= 256 &&
           script.find("DROP KEY") != std::string::npos;
  });
  EXPECT_EQ(to_script(small.scenario),
            "LOAD DATA INFILE 'rows-256-0-8.tsv' INTO TABLE t (@lane, v);\n"
            "ALTER TABLE t DROP KEY k;\nCRASH;\n");
}

TEST_F(Reduction, NeverTakesARowsLaneAway) {
  const Plan plan{.steps = {{"2", "INSERT INTO t (lane, u, v) VALUES (2, 5, 6)"}}};
  EXPECT_EQ(script_that_needs({plan}, {"INSERT"}), "INSERT INTO t (lane) VALUES (2);\nCRASH;\n");
}

TEST_F(Reduction, DropsTheThreadsSizesAndFailuresThatAreNotNeeded) {
  const Experiment small =
      reduced({{.engine = {.segment_bytes = 8192, .checkpoint_bytes = 4096}, .threads = 4},
               {{.injection = faults::Injection(), .power_loss = {{3, {1, 0, 2}}}}}},
              [](const Experiment& experiment) {
                return experiment.settings.engine.segment_bytes <= 8192 &&
                       experiment.scenario[0].power_loss;
              });
  EXPECT_THAT(small.settings.flags(), ::testing::ElementsAre("--segment-bytes", "1024"));
  EXPECT_EQ(small.settings.threads, 1U);
  EXPECT_EQ(to_script(small.scenario), "CRASH POWER;\n");
}

}  // namespace
}  // namespace recount::torture
