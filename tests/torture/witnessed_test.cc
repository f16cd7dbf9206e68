// The oracle on histories that a witness has seen. Each test gives the database as it looks after
// each statement, and then recoveries that are right and wrong.

#include <gmock/gmock.h>

#include "torture/sql/client/observer.h"
#include "torture/sql/oracle/oracle.h"
#include "torture/sql/witnessed/fetched_ids.h"

namespace recount::testing {
namespace {

using torture::Atomicity;
using torture::SeenTable;
using torture::Storage;
using torture::Strength;
using torture::View;

SeenTable seen_table(const std::vector<uint64_t>& ids, uint64_t next,
                     Storage storage = Storage::logged) {
  std::vector<torture::Row> rows;
  rows.reserve(ids.size());
  for (const uint64_t id : ids) rows.push_back({id, 0, std::to_string(id)});
  return {
      .definition = torture::TableShape{.columns = {{.name = "id", .type = "int", .is_id = true}},
                                        .storage = storage},
      .rows = std::make_shared<const std::vector<torture::Row>>(rows),
      .next = next};
}

SeenTable seen_sequence(const std::string& name, uint64_t next, uint64_t cache = 1) {
  return {
      .relation = {{name}, true},
      .definition =
          torture::TableShape{.counter = {.source = torture::TableShape::Counter::Source::sequence,
                                          .cache = cache}},
      .next = next};
}

// Its key has no counter, and each row is a key and a quantity.
SeenTable keyed_table(const std::vector<std::vector<sql::Cell>>& cells) {
  const torture::TableShape shape{
      .columns = {{.name = "id"}, {.name = "quantity"}},
      .keys = {{.unique = true, .columns = {"id"}}},
      .counter = {.source = torture::TableShape::Counter::Source::none}};
  return {.definition = shape,
          .rows = std::make_shared<const std::vector<torture::Row>>(to_rows(cells, shape, false)),
          .keys = std::make_shared<const std::multiset<uint64_t>>(key_values(shape, cells))};
}

class Witnessed : public ::testing::Test {
 protected:
  void start_with(const View& view) {
    view_ = view;
    oracle_.note({.recovered = observation_of(view)});
  }

  void begin(const std::string& sql, const View& after, Atomicity atomicity = Atomicity::whole) {
    const auto outline =
        torture::Outline::of(words_of(sql, torture::Grammar::mysql), torture::Grammar::mysql);
    const auto none = [](const SeenTable& /*table*/, uint64_t /*from*/) {
      return std::vector<uint64_t>();
    };
    torture::Effect effect =
        compare(view_, after, {.intent = outline.intent, .uncommitted_ids = none});
    fetched_.follow(view_, after, words_of(sql, torture::Grammar::mysql), std::exchange(reply_, {}),
                    effect);
    effect.commit = commit_;
    oracle_.note({.call = torture::Call{.step = ++step_,
                                        .sql = sql,
                                        .kind = outline.kind,
                                        .tables = {"a"},
                                        .highest_given = outline.highest_skipped,
                                        .effect = effect,
                                        .atomicity = atomicity,
                                        .gist = outline.gist}});
    view_ = after;
  }

  void run(const std::string& sql, const View& after, const std::string& error = "") {
    begin(sql, after);
    answer(error);
  }

  void answer(const std::string& error = "") {
    oracle_.note({.answer = torture::Answer{.step = step_, .error = error}});
  }

  void begin_unseen_ddl() {
    oracle_.note({.call = torture::Call{
                      .step = ++step_, .kind = torture::Call::Kind::create, .runs_alone = true}});
  }

  std::string after_kill(const View& found) const {
    return oracle_.judge({}, observation_of(found)).title();
  }
  std::string after_power_loss(const View& found) const {
    return oracle_.judge({.power = true}, observation_of(found)).title();
  }

  Strength commit_ = Strength::power;
  sql::Reply reply_;  // to the next statement

 private:
  static torture::Observation observation_of(const View& view) {
    torture::Observation observation{.is_witnessed = true};
    for (const auto& [name, seen] : view)
      observation.tables[name] = {
          .rows = *seen.rows, .next = seen.next, .definition = seen.definition};
    return observation;
  }

  torture::Oracle oracle_{{}};
  torture::FetchedIds fetched_;
  View view_;
  uint64_t step_ = 0;
};

TEST_F(Witnessed, ATriggersRowsAreAPartOfTheCommit) {
  start_with({{"a", seen_table({}, 1)}, {"b", seen_table({}, 1)}});
  begin("INSERT INTO a", {{"a", seen_table({1}, 2)}, {"b", seen_table({1}, 2)}});
  EXPECT_EQ(after_kill({{"a", seen_table({1}, 2)}, {"b", seen_table({1}, 2)}}), "ok");
  EXPECT_EQ(after_kill({{"a", seen_table({}, 2)}, {"b", seen_table({}, 1)}}), "ok");
  EXPECT_EQ(after_kill({{"a", seen_table({1}, 2)}, {"b", seen_table({}, 2)}}),
            "violation of atomic");
}

TEST_F(Witnessed, TheIdsOfARoutineThatWritesToSeveralTablesAreJudged) {
  start_with({{"a", seen_table({}, 1)}, {"b", seen_table({}, 1)}});
  commit_ = Strength::kill;
  run("CALL fill()", {{"a", seen_table({1}, 2)}, {"b", seen_table({1, 2}, 3)}});
  EXPECT_EQ(after_power_loss({{"a", seen_table({}, 1)}, {"b", seen_table({}, 1)}}), "window");
  run("DELETE FROM a", {{"a", seen_table({}, 2)}, {"b", seen_table({1, 2}, 3)}});
  EXPECT_EQ(after_kill({{"a", seen_table({}, 1)}, {"b", seen_table({1, 2}, 3)}}),
            "violation of no-reuse");
}

TEST_F(Witnessed, CommitsAndDdlAreAsDurableAsTheSettingsSay) {
  start_with({{"a", seen_table({}, 1)}});
  run("INSERT INTO a", {{"a", seen_table({1}, 2)}});
  commit_ = Strength::kill;
  run("CREATE TABLE b", {{"a", seen_table({1}, 2)}, {"b", seen_table({}, 1)}});
  EXPECT_EQ(after_kill({{"a", seen_table({1}, 2)}}), "violation of durable");
  EXPECT_EQ(after_power_loss({{"a", seen_table({1}, 2)}}), "ok");
  EXPECT_EQ(after_power_loss({{"a", seen_table({}, 2)}}), "violation of durable");
}

TEST_F(Witnessed, ADropIsACommitAndUnseenDdlMayMakeTheTableAnew) {
  start_with({{"a", seen_table({1}, 2)}});
  commit_ = Strength::kill;
  run("DROP TABLE a", {});
  EXPECT_EQ(after_kill({{"a", seen_table({1}, 2)}}), "violation of durable");
  EXPECT_EQ(after_power_loss({{"a", seen_table({1}, 2)}}), "ok");
  begin_unseen_ddl();
  EXPECT_EQ(after_power_loss({{"a", seen_table({}, 1)}}), "ok");
}

TEST_F(Witnessed, ACounterKeepsItsObligationsThroughRenamesAndRebuilds) {
  start_with({{"a", seen_table({}, 1)}, {"b", seen_table({7}, 8)}});
  run("INSERT INTO a", {{"a", seen_table({1, 2}, 3)}, {"b", seen_table({7}, 8)}});
  run("DELETE FROM a", {{"a", seen_table({}, 3)}, {"b", seen_table({7}, 8)}});
  run("RENAME TABLE a TO c, b TO a, c TO b", {{"a", seen_table({7}, 8)}, {"b", seen_table({}, 3)}});
  EXPECT_EQ(after_kill({{"a", seen_table({7}, 8)}, {"b", seen_table({}, 3)}}), "ok");
  EXPECT_EQ(after_kill({{"a", seen_table({7}, 8)}, {"b", seen_table({}, 2)}}),
            "violation of no-reuse");
  EXPECT_EQ(after_kill({{"a", seen_table({7}, 8)}, {"b", seen_table({}, 9)}}),
            "violation of bounded-gap");
  run("OPTIMIZE TABLE b", {{"a", seen_table({7}, 8)}, {"b", seen_table({}, 1)}});
  EXPECT_EQ(after_kill({{"a", seen_table({7}, 8)}, {"b", seen_table({}, 1)}}),
            "violation of no-reuse");
  run("INSERT INTO b", {{"a", seen_table({7}, 8)}, {"b", seen_table({1, 2}, 3)}});
  EXPECT_EQ(after_kill({{"a", seen_table({7}, 8)}, {"b", seen_table({1, 2}, 3)}}),
            "violation of unique");
}

TEST_F(Witnessed, AResetEndsOldObligationsAndOneThatNamesAValueMakesNewOnes) {
  start_with({{"a", seen_table({}, 1)}});
  run("INSERT INTO a", {{"a", seen_table({1, 2}, 3)}});
  run("TRUNCATE a", {{"a", seen_table({}, 1)}});
  EXPECT_EQ(after_kill({{"a", seen_table({}, 1)}}), "ok");
  run("ALTER TABLE a AUTO_INCREMENT = 50", {{"a", seen_table({}, 50)}});
  EXPECT_EQ(after_kill({{"a", seen_table({}, 1)}}), "violation of no-reuse");
  begin("ALTER TABLE a AUTO_INCREMENT = 90", {{"a", seen_table({}, 90)}});
  EXPECT_EQ(after_kill({{"a", seen_table({}, 50)}}), "ok");
  EXPECT_EQ(after_kill({{"a", seen_table({}, 90)}}), "ok");
  EXPECT_EQ(after_kill({{"a", seen_table({}, 49)}}), "violation of no-reuse");
}

TEST_F(Witnessed, AWriteThatFailedMayHaveTriedAnyId) {
  start_with({{"a", seen_table({}, 1)}});
  EXPECT_EQ(after_kill({{"a", seen_table({}, 900)}}), "violation of bounded-gap");
  run("INSERT INTO a", {{"a", seen_table({}, 1)}}, "error 1062");
  EXPECT_EQ(after_kill({{"a", seen_table({}, 900)}}), "ok");
}

TEST_F(Witnessed, ARowThatIsSkippedHasTriedItsIdAndNoHigherOne) {
  start_with({{"a", seen_table({1}, 2)}});
  run("INSERT INTO a VALUES (2, 509)", {{"a", seen_table({1, 2}, 3)}});
  EXPECT_EQ(after_kill({{"a", seen_table({1, 2}, 510)}}), "violation of bounded-gap");
  run("INSERT IGNORE INTO a VALUES (509, 1)", {{"a", seen_table({1, 2}, 3)}});
  EXPECT_EQ(after_kill({{"a", seen_table({1, 2}, 510)}}), "ok");
  EXPECT_EQ(after_kill({{"a", seen_table({1, 2}, 900)}}), "violation of bounded-gap");
}

TEST_F(Witnessed, ASequenceThatWasSetMayTakeAShorterStep) {
  const auto sequence = [](uint64_t next, uint64_t step) {
    SeenTable seen = seen_table({}, next);
    seen.definition->counter.source = torture::TableShape::Counter::Source::sequence;
    seen.definition->counter.step = step;
    return View{{"s", seen}};
  };
  start_with(sequence(1, 7));
  run("SELECT SETVAL(s, 100)", sequence(107, 7));
  run("ALTER SEQUENCE s INCREMENT BY 2", sequence(102, 2));
  EXPECT_EQ(after_kill(sequence(102, 2)), "ok");
  EXPECT_EQ(after_kill(sequence(100, 2)), "violation of no-reuse");
}

TEST_F(Witnessed, EachStorageHasItsOwnPromise) {
  const auto with = [](Storage storage, const std::vector<uint64_t>& ids) {
    return View{{"a", seen_table(ids, ids.size() + 1, storage)}};
  };
  for (const auto& [storage, on_kill, on_power_loss] :
       {std::tuple(Storage::own_log, "violation of durable", "violation of durable"),
        std::tuple(Storage::unsynced, "violation of durable", "window"),
        std::tuple(Storage::unlogged, "window", "window"),
        std::tuple(Storage::memory, "window", "window")}) {
    start_with({});
    start_with(with(storage, {}));
    run("INSERT INTO a", with(storage, {1}));
    EXPECT_EQ(after_kill(with(storage, {})), on_kill);
    EXPECT_EQ(after_power_loss(with(storage, {})), on_power_loss);
  }
}

TEST_F(Witnessed, ACounterThatLosesItsPromiseLosesItsObligations) {
  const auto by_rows = [](const std::vector<uint64_t>& ids) {
    SeenTable seen = seen_table(ids, ids.size() + 1);
    seen.definition->counter.source = torture::TableShape::Counter::Source::rows;
    return View{{"a", seen}};
  };
  start_with({{"a", seen_table({}, 1)}});
  run("INSERT INTO a", {{"a", seen_table({1}, 2)}});
  start_with({{"a", seen_table({1}, 2)}});
  run("ALTER TABLE a", by_rows({1}));
  run("DELETE FROM a", by_rows({}));
  EXPECT_EQ(after_kill(by_rows({})), "ok");
}

TEST_F(Witnessed, OnlyAStatementThatIsNotAtomicMayLeaveAPartOfItself) {
  start_with({{"a", seen_table({}, 1)}, {"b", seen_table({}, 1)}, {"c", seen_table({1}, 2)}});
  begin("DROP TABLE a, b", {{"c", seen_table({1}, 2)}}, Atomicity::by_table);
  EXPECT_EQ(after_kill({{"b", seen_table({}, 1)}, {"c", seen_table({1}, 2)}}), "ok");
  EXPECT_EQ(after_kill({{"b", seen_table({}, 1)}, {"c", seen_table({}, 2)}}),
            "violation of stable");
}

TEST_F(Witnessed, AFetchedIdIsProtectedOnceACommittedRowHasItForAKey) {
  const auto with = [](uint64_t next, const std::vector<std::vector<sql::Cell>>& rows) {
    return View{{"s", seen_sequence("s", next)}, {"a", keyed_table(rows)}};
  };
  start_with(with(1, {}));
  run("SELECT nextval(s) FROM three", with(4, {}));
  EXPECT_EQ(after_kill(with(1, {})), "window");
  run("INSERT INTO a", with(4, {{"70", "2"}}));
  EXPECT_EQ(after_kill(with(1, {{"70", "2"}})), "window");
  begin("INSERT INTO a", with(4, {{"2", "5"}, {"70", "2"}}));
  EXPECT_EQ(after_kill(with(1, {{"70", "2"}})), "window");
  answer();
  EXPECT_EQ(after_kill(with(2, {{"2", "5"}, {"70", "2"}})), "violation of no-reuse");
  EXPECT_EQ(after_kill(with(3, {{"2", "5"}, {"70", "2"}})), "window");
  run("ALTER SEQUENCE s RESTART 1", with(1, {{"2", "5"}, {"70", "2"}}));
  run("INSERT INTO a", with(1, {{"2", "5"}, {"3", "5"}, {"70", "2"}}));
  EXPECT_EQ(after_kill(with(1, {{"2", "5"}, {"3", "5"}, {"70", "2"}})), "ok");
}

TEST_F(Witnessed, AnIdThatTwoSequencesGaveIsNeithersUntilBothAreStored) {
  const auto with = [](uint64_t s, uint64_t t, const SeenTable& a, const SeenTable& b) {
    return View{{"s", seen_sequence("s", s)}, {"t", seen_sequence("t", t)}, {"a", a}, {"b", b}};
  };
  const SeenTable empty = keyed_table({});
  const SeenTable filled = keyed_table({{"1", "5"}});
  start_with(with(1, 1, empty, empty));
  run("SELECT nextval(s), nextval(t)", with(2, 2, empty, empty));
  run("INSERT INTO a", with(2, 2, filled, empty));
  EXPECT_EQ(after_kill(with(2, 1, filled, empty)), "window");
  run("INSERT INTO b", with(2, 2, filled, filled));
  EXPECT_EQ(after_kill(with(2, 1, filled, filled)), "violation of no-reuse");
}

TEST_F(Witnessed, AnIdFromASequencesCacheIsKnownByTheReply) {
  const auto with = [](uint64_t next, const std::vector<std::vector<sql::Cell>>& rows) {
    return View{{"s", seen_sequence("s", next, 1000)}, {"a", keyed_table(rows)}};
  };
  start_with(with(1, {}));
  run("SELECT NEXT VALUE FOR s", with(1001, {}));
  reply_ = {.columns = {"id"}, .rows = {{"2"}}};
  run("SELECT NEXT VALUE FOR s", with(1001, {}));
  run("INSERT INTO a", with(1001, {{"2", "5"}}));
  EXPECT_EQ(after_kill(with(1001, {{"2", "5"}})), "ok");
  EXPECT_EQ(after_kill(with(1, {{"2", "5"}})), "violation of no-reuse");
}

TEST_F(Witnessed, AnIdFromTheTablesOwnCounterIsNotTheFetchedOne) {
  const auto with = [](uint64_t next, const std::vector<uint64_t>& ids, uint64_t own_next) {
    SeenTable table = seen_table(ids, own_next);
    table.keys = std::make_shared<const std::multiset<uint64_t>>(ids.begin(), ids.end());
    return View{{"s", seen_sequence("s", next)}, {"a", table}};
  };
  start_with(with(1, {}, 1));
  run("SELECT nextval(s)", with(2, {}, 1));
  run("INSERT INTO a", with(2, {1}, 2));
  EXPECT_EQ(after_kill(with(1, {1}, 2)), "window");
}

}  // namespace
}  // namespace recount::testing
