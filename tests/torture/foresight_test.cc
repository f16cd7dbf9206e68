// What the oracle makes of a statement's values, from the client's reading of it to the verdict.

#include <gmock/gmock.h>

#include "base/text.h"
#include "torture/sql/oracle/oracle.h"
#include "torture/sql/oracle/row_text.h"
#include "torture/sql/parsed/foresight.h"

namespace recount::torture {
namespace {

using ::testing::ElementsAre;
using Kind = Call::Kind;

TableShape shape_with(const char* last_type) {
  return {{{.name = "id", .type = "int", .is_id = true},
           {"a", "tinyint"},
           {.name = "b", .type = last_type}}};
}

// With ? for what is unknown.
Patterns foreseen(const std::string& text, const char* last_type = "varchar(5)") {
  const sql::Statement statement = sql::parse(text);
  const auto& insert = std::get<sql::Insert>(statement);
  Patterns patterns = foresee_inserted(insert, shape_with(last_type),
                                       given_by(std::get<sql::Insert::Values>(insert.source)), {})
                          .value();
  for (std::string& pattern : patterns) pattern = join(split(pattern, kAnyText), "?");
  return patterns;
}

TEST(Foresight, SpellsOutOnlyWhatAColumnIsSureToKeep) {
  EXPECT_THAT(foreseen("INSERT INTO t VALUES (7, -128, 'abc'), (0, 128, 'too long'), "
                       "(NULL, '5', 'é'), (1 + 1, 1.5, 0x41), (DEFAULT, NULL, REPEAT('ab', 2))"),
              ElementsAre("7, -128, abc", "?, ?, ?", "?, ?, ?", "?, ?, ?", "?, NULL, abab"));
  EXPECT_THAT(foreseen("INSERT INTO t (a) VALUES (1)"), ElementsAre("?, 1, NULL"));
  EXPECT_THAT(foreseen("INSERT INTO t (a) VALUES (1)", "timestamp"), ElementsAre("?, 1, ?"));
  EXPECT_THAT(foreseen("INSERT INTO t (a) VALUES (1) ON DUPLICATE KEY UPDATE a = 2"),
              ElementsAre("?, 1, NULL", "?, 2, NULL"));
}

TEST(RowText, ALongValueIsCondensedAlikeBeforeAndAfterItIsJoined) {
  const std::string value = std::string(70'000, 'x') + ", " + std::string(300, 'y');
  const std::string row = condensed("1, " + value);
  EXPECT_LT(row.size(), 120U);
  EXPECT_EQ(row, "1, " + condensed(value));
  EXPECT_EQ(condensed(row), row);
  EXPECT_EQ(full_size_bytes(row), value.size() + 3);
  EXPECT_NE(condensed(std::string(value).replace(40'000, 1, "z")), condensed(value));
}

class OneTable : public ::testing::Test {
 protected:
  OneTable() { oracle_.note({.recovered = seen({"1, 10", "2, 20"})}); }

  static std::vector<Row> rows(const std::vector<std::string>& texts) {
    std::vector<Row> all;
    all.reserve(texts.size());
    for (const std::string& text : texts) all.push_back({std::stoul(text), 0, text});
    return all;
  }
  static Observation seen(const std::vector<std::string>& texts, const char* type = "text") {
    return {.tables = {
                {"t",
                 {.rows = rows(texts), .next = texts.size() + 1, .definition = shape_with(type)}}}};
  }

  void begin(Call call) {
    call.step = ++step_;
    call.connection = std::to_string(step_);
    call.tables = {"t"};
    call.reservable = call.kind == Kind::insert ? 1 : 0;
    call.autocommit = call.writes_rows();
    oracle_.note({.call = call});
  }
  std::string rule_broken_by(const Observation& observation) const {
    return name_of(oracle_.judge({.power = true}, observation).rule);
  }

  Oracle oracle_{{}};
  uint64_t step_ = 0;
};

TEST_F(OneTable, AnUnansweredInsertLeavesItsOwnValuesOrNothing) {
  begin(
      {.kind = Kind::insert, .footprint = {1, 1}, .foreseen = {{kAnyText + std::string(", 30")}}});
  EXPECT_EQ(rule_broken_by(seen({"1, 10", "2, 20"})), "");
  EXPECT_EQ(rule_broken_by(seen({"1, 10", "2, 20", "3, 30"})), "");
  EXPECT_EQ(rule_broken_by(seen({"1, 10", "2, 20", "3, 31"})), "atomic");
}

TEST_F(OneTable, AnUnansweredDeleteTakesOnlyTheRowsThatItMatches) {
  begin({.kind = Kind::erase, .footprint = {0, 0, 1, 1}, .removable = rows({"2, 20"})});
  EXPECT_EQ(rule_broken_by(seen({"1, 10"})), "");
  EXPECT_EQ(rule_broken_by(seen({"2, 20"})), "atomic");
}

TEST_F(OneTable, AValueThatIsStoredWronglyIsAViolationThoughItSurvives) {
  begin({.kind = Kind::insert, .footprint = {1, 1}, .foreseen = {{"3, 65536"}}});
  oracle_.note({.answer = Answer{.step = 1, .changes = {{"t", {}, rows({"3, 0"})}}}});
  EXPECT_EQ(rule_broken_by(seen({"1, 10", "2, 20", "3, 0"})), "atomic");
}

TEST_F(OneTable, ItsDefinitionIsTheLastThatWasAcknowledged) {
  const Observation as_it_was = seen({"1, 10", "2, 20"});
  const Observation altered = seen({"1, 10", "2, 20"}, "blob");
  EXPECT_EQ(rule_broken_by(altered), "consistent");
  begin({.kind = Kind::alter});
  EXPECT_EQ(rule_broken_by(as_it_was), "");
  EXPECT_EQ(rule_broken_by(altered), "");
  oracle_.note({.answer = Answer{.step = 1, .definition = shape_with("blob")}});
  EXPECT_EQ(rule_broken_by(as_it_was), "consistent");
  EXPECT_EQ(rule_broken_by(altered), "");
}

TEST_F(OneTable, ACounterThatHasRunOutFarFromItsEndHasJumped) {
  Observation observation = seen({"1, 10", "2, 20"});
  observation.tables["t"].next.reset();
  EXPECT_EQ(rule_broken_by(observation), "bounded-gap");
  observation.tables["t"].maximum = 127;
  EXPECT_EQ(rule_broken_by(observation), "");
}

TEST_F(OneTable, AFaultInItsKeysIsAViolation) {
  Observation observation = seen({"1, 10", "2, 20"});
  observation.tables["t"].inconsistency = "key k lacks row (2, 20)";
  EXPECT_EQ(rule_broken_by(observation), "consistent");
}

TEST_F(OneTable, DdlCoversTheCommitsBeforeItAndNotThoseBesideIt) {
  oracle_ = Oracle({.commit = Strength::none});
  oracle_.note({.recovered = seen({})});
  const auto insert = [&](const std::string& row) {
    begin({.kind = Kind::insert});
    oracle_.note({.answer = Answer{.step = step_, .changes = {{"t", {}, rows({row})}}}});
  };
  insert("1, 10");
  begin({.kind = Kind::alter});
  insert("2, 20");
  oracle_.note({.answer = Answer{.step = 2}});
  EXPECT_EQ(rule_broken_by(seen({"1, 10", "2, 20"})), "");
  EXPECT_EQ(oracle_.judge({.power = true}, seen({"1, 10"})).name(), "window");
  EXPECT_EQ(rule_broken_by(seen({})), "durable");
}

}  // namespace
}  // namespace recount::torture
