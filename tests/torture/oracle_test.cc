// Each rule both holds and fails, on histories that no engine had a hand in.

#include "torture/sql/oracle/oracle.h"

#include <functional>

#include "base/error.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using torture::Call;
using torture::Promise;
using torture::Strength;
using Ids = std::vector<uint64_t>;
using Kind = Call::Kind;
using Protects = Promise::Protects;

std::vector<torture::Row> rows(const Ids& ids) {
  std::vector<torture::Row> all;
  all.reserve(ids.size());
  for (const uint64_t id : ids) all.push_back({id, 0, std::to_string(id)});
  return all;
}

torture::Observation table(const Ids& ids, uint64_t next) {
  return {.tables = {{"t", {rows(ids), next}}}};
}

// A history on one table t, which starts empty. Calls are answered at once unless `begun`.
class Story {
 public:
  explicit Story(const Promise& promise = {}) : oracle_(promise) { recovered({}, 1); }

  Story& on(const char* connection) { return connection_ = connection, *this; }
  Story& begin() { return open_[connection_] = true, *this; }
  Story& begun() { return answers_ = false, *this; }
  Story& step(uint64_t increment) { return increment_ = increment, *this; }

  Story& insert(const Ids& ids) {
    const uint64_t n = ids.size();
    return write({.kind = Kind::insert, .footprint = {n, n}, .reservable = n},
                 {.changes = {{"t", {}, rows(ids)}}, .generated = ids});
  }
  Story& fail_to_insert(uint64_t id) {
    return write({.kind = Kind::insert, .highest_given = id}, {.error = "duplicate"});
  }
  Story& erase(const Ids& ids) {
    return write({.kind = Kind::erase, .footprint = {0, 0, ids.size(), ids.size()}},
                 {.changes = {{"t", rows(ids)}}});
  }
  Story& update(uint64_t from, uint64_t to) {
    return write({.kind = Kind::update, .highest_given = to},
                 {.changes = {{"t", rows({from}), rows({to})}}});
  }
  Story& take_back(const Ids& ids) {
    return write({.kind = Kind::rollback_to}, {.changes = {{"t", rows(ids)}}});
  }
  Story& end(Kind kind, uint64_t counter = 1) {
    open_[connection_] = false;
    return call({.kind = kind, .commits = kind != Kind::rollback, .counter = counter}, {});
  }
  // t is made anew from a SELECT of no rows.
  Story& create_after_insert_of(uint64_t rows) {
    call({.kind = Kind::drop, .commits = true}, {});
    return call({.kind = Kind::create, .commits = true, .reservable = 1, .last_insert_rows = rows},
                {});
  }
  Story& checkpoint() { return call({.kind = Kind::checkpoint}, {}); }
  Story& answer_late() { return oracle_.note({.answer = late_}), *this; }
  Story& recovered(const Ids& ids, uint64_t next) {
    return oracle_.note({.recovered = table(ids, next)}), *this;
  }

  std::string kill(const Ids& ids, uint64_t next, const char* point = "") const {
    return judge({point}, table(ids, next));
  }
  std::string power(const Ids& ids, uint64_t next) const {
    return judge({.power = true}, table(ids, next));
  }
  std::string judge(const torture::Crash& crash, const torture::Observation& observation) const {
    const torture::Verdict verdict = oracle_.judge(crash, observation);
    return verdict.is_violation() ? name_of(verdict.rule) : std::string(verdict.name());
  }

 private:
  Story& write(Call made, torture::Answer answer) {
    made.autocommit = !open_[connection_];
    made.increment = increment_;
    return call(std::move(made), std::move(answer));
  }
  Story& call(Call made, torture::Answer answer) {
    answer.step = made.step = ++step_;
    answer.in_transaction = open_[connection_];
    made.connection = connection_;
    made.tables = {"t"};
    oracle_.note({.call = made});
    if (std::exchange(answers_, true)) return oracle_.note({.answer = answer}), *this;
    return late_ = answer, *this;
  }

  torture::Oracle oracle_;
  std::string connection_ = "a";
  std::map<std::string, bool> open_;
  bool answers_ = true;
  torture::Answer late_;
  uint64_t increment_ = 1;
  uint64_t step_ = 0;
};

struct Case {
  const char* name;
  std::string verdict;
  const char* expected;
};

void expect_all(const std::vector<Case>& cases) {
  for (const Case& each : cases) EXPECT_EQ(each.verdict, each.expected) << each.name;
}

TEST(Oracle, OnlyAPromiseLetsCreateSelectReserveAsManyAsTheLastInsert) {
  EXPECT_EQ(Story({.create_reserves_as_last_insert = true}).create_after_insert_of(50).kill({}, 51),
            "ok");
  EXPECT_EQ(Story().create_after_insert_of(50).kill({}, 51), "bounded-gap");
}

// Id 1 is handed out in a transaction that stays open.
Story uncommitted(const Promise& promise = {}) { return Story(promise).begin().insert({1}); }
// Id 1 is handed out and committed, and its row deleted.
Story deleted(const Promise& promise = {}) { return Story(promise).insert({1}).erase({1}); }

TEST(Oracle, NoReuse) {
  expect_all({
      {"above every value", uncommitted().kill({}, 2), "ok"},
      {"no barrier", uncommitted().kill({}, 1), "window"},
      {"no barrier, none allowed", uncommitted({.forbids_window = true}).kill({}, 1), "no-reuse"},
      {"its own commit", deleted().power({}, 1), "no-reuse"},
      {"another's flush", uncommitted().on("b").end(Kind::flush).power({}, 1), "no-reuse"},
      {"a checkpoint", uncommitted().checkpoint().power({}, 1), "no-reuse"},
      {"a flush that never returned", uncommitted().on("b").begun().end(Kind::flush).power({}, 1),
       "window"},
      {"a flush that began earlier",
       Story()
           .on("b")
           .begun()
           .end(Kind::flush)
           .on("a")
           .begin()
           .insert({1})
           .answer_late()
           .power({}, 1),
       "window"},
      {"an empty commit", uncommitted().on("b").begin().end(Kind::commit).kill({}, 1), "window"},
      {"a commit of what was all taken back",
       uncommitted().take_back({1}).end(Kind::commit).kill({}, 1), "no-reuse"},
      {"the same where that is no barrier",
       uncommitted({.undone_commit_is_barrier = false})
           .take_back({1})
           .end(Kind::commit)
           .kill({}, 1),
       "window"},
      {"a commit of what was partly taken back",
       uncommitted({.undone_commit_is_barrier = false})
           .insert({2})
           .take_back({2})
           .end(Kind::commit)
           .kill({1}, 2),
       "no-reuse"},
      {"a commit of a row that was inserted and deleted",
       uncommitted({.undone_commit_is_barrier = false}).erase({1}).end(Kind::commit).kill({}, 1),
       "no-reuse"},
      {"a rollback that is no barrier", uncommitted().end(Kind::rollback).kill({}, 1), "window"},
      {"a rollback that is one",
       uncommitted({.rollback_is_barrier = true}).end(Kind::rollback).kill({}, 1), "no-reuse"},
      {"a statement that never returned", Story().begun().insert({1}).kill({}, 1), "ok"},
      {"a pinned point", uncommitted({.barrier_points = {"p"}}).kill({}, 1, "p"), "no-reuse"},
      {"written only, and a kill", deleted({.commit = Strength::kill}).kill({}, 1), "no-reuse"},
      {"written only, and power loss", deleted({.commit = Strength::kill}).power({}, 1), "window"},
      {"lost lawfully, then forgotten", uncommitted().recovered({}, 1).kill({}, 1), "ok"},
      {"kept by one recovery, lost by the next", uncommitted().recovered({}, 2).power({}, 1),
       "no-reuse"},
      {"generated again later", deleted().recovered({}, 2).insert({1}).kill({1}, 2), "no-reuse"},
  });
}

TEST(Oracle, NoReuseUnderEachKindOfPromise) {
  const Promise memory{.protects = Protects::nothing, .protects_resets = false};
  const Promise ahead{.protects_surviving_rows = false,
                      .protects_updates = false,
                      .protects_changed_increment = false};
  const Promise header{.protects = Protects::until_power};
  const Promise rows_only{.protects = Protects::committed_rows};
  expect_all({
      {"memory: a deleted top id", deleted(memory).kill({}, 1), "window"},
      {"memory: a surviving row", Story(memory).insert({1}).kill({1}, 1), "no-reuse"},
      {"memory: ALTER", Story(memory).end(Kind::set_counter, 9).kill({}, 1), "ok"},
      {"ahead: a steady increment", Story(ahead).step(5).insert({1}).insert({6}).kill({1, 6}, 2),
       "no-reuse"},
      {"ahead: a changed increment", Story(ahead).insert({1}).step(5).insert({6}).kill({1, 6}, 2),
       "window"},
      {"ahead: UPDATE", Story(ahead).insert({1}).update(1, 9).kill({9}, 2), "window"},
      {"header: a kill", uncommitted(header).kill({}, 1), "no-reuse"},
      {"header: power loss", deleted(header).power({}, 1), "window"},
      {"header: a checkpoint", deleted(header).checkpoint().power({}, 1), "no-reuse"},
      {"lease", uncommitted({.protects = Protects::everything}).power({}, 1), "no-reuse"},
      {"rows: not committed", uncommitted(rows_only).checkpoint().kill({}, 1), "window"},
      {"rows: committed", deleted(rows_only).kill({}, 1), "no-reuse"},
      {"only commits count", uncommitted({.hands_out_at_commit = true}).kill({}, 1), "ok"},
  });
}

TEST(Oracle, ResetsEndOldObligationsAndMakeNewOnes) {
  expect_all({
      {"TRUNCATE", Story().insert({1, 2}).end(Kind::truncate).kill({}, 1), "ok"},
      {"TRUNCATE is lost", Story().insert({1, 2}).end(Kind::truncate).kill({1, 2}, 1), "durable"},
      {"TRUNCATE under way, done", Story().insert({1, 2}).begun().end(Kind::truncate).kill({}, 1),
       "ok"},
      {"TRUNCATE under way, not done",
       Story().insert({1, 2}).begun().end(Kind::truncate).kill({1, 2}, 3), "ok"},
      {"TRUNCATE under way, half done",
       Story().insert({1, 2}).begun().end(Kind::truncate).kill({1, 2}, 1), "no-reuse"},
      {"ALTER protects what is below", Story().end(Kind::set_counter, 9).kill({}, 8), "no-reuse"},
      {"DROP is lost", Story().end(Kind::drop).kill({}, 1), "durable"},
  });
}

TEST(Oracle, BoundedGap) {
  expect_all({
      {"one too far", Story().insert({1}).kill({1}, 3), "bounded-gap"},
      {"within the slack", Story({.slack = 1}).insert({1}).kill({1}, 3), "ok"},
      {"a failed statement counts", Story().fail_to_insert(100).kill({}, 101), "ok"},
      {"but no further", Story().fail_to_insert(100).kill({}, 102), "bounded-gap"},
      {"an unfinished one counts", Story().begun().insert({1, 2}).kill({}, 3), "ok"},
      {"a lowered counter comes back",
       Story().fail_to_insert(100).end(Kind::set_counter, 5).kill({}, 101), "bounded-gap"},
  });
}

TEST(Oracle, DurableAtomicAndStable) {
  const Promise returning{.unanswered_may_return = true};
  const Promise unflushed{.commit = Strength::none};
  expect_all({
      {"a commit is there", Story().insert({1, 2}).power({1, 2}, 3), "ok"},
      {"a commit is lost", Story().insert({1}).insert({2}).power({1}, 3), "durable"},
      {"an earlier one is lost", Story().insert({1}).insert({2}).power({2}, 3), "durable"},
      {"a delete is lost", deleted().power({1}, 2), "durable"},
      {"no barrier covers it", Story(unflushed).insert({1}).insert({2}).power({1}, 3), "ok"},
      {"half a commit", Story(unflushed).insert({1, 2}).power({1}, 3), "atomic"},
      {"an uncommitted row", uncommitted().kill({1}, 2), "atomic"},
      {"a rolled-back row", uncommitted().end(Kind::rollback).kill({1}, 2), "atomic"},
      {"a commit under way, whole",
       uncommitted().insert({2}).begun().end(Kind::commit).kill({1, 2}, 3), "ok"},
      {"a commit under way, half", uncommitted().insert({2}).begun().end(Kind::commit).kill({2}, 3),
       "atomic"},
      {"a statement under way, whole", Story().begun().insert({1, 2}).kill({1, 2}, 3), "ok"},
      {"a statement under way, half", Story().begun().insert({1, 2}).kill({1}, 3), "atomic"},
      {"the same without transactions",
       Story({.transactional = false}).begun().insert({1, 2}).kill({1}, 3), "ok"},
      {"what was shown stays", Story().recovered({1}, 2).power({1}, 2), "ok"},
      {"what was shown goes", Story().recovered({1}, 2).power({}, 2), "stable"},
      {"what was absent returns", Story(unflushed).insert({1}).recovered({}, 2).power({1}, 2),
       "stable"},
      {"an unanswered commit returns", Story().begun().insert({1}).recovered({}, 2).power({1}, 2),
       "stable"},
      {"where that is allowed", Story(returning).begun().insert({1}).recovered({}, 2).power({1}, 2),
       "ok"},
      {"but not in part", Story(returning).begun().insert({1, 2}).recovered({}, 3).power({1}, 3),
       "stable"},
      {"nor after another",
       Story(returning).begun().insert({1}).recovered({}, 2).insert({2}).power({1, 2}, 3),
       "stable"},
      {"a table goes", Story().judge({}, {}), "stable"},
  });
}

TEST(Oracle, Recovers) {
  expect_all({
      {"it does", Story().kill({}, 1), "ok"},
      {"it fails", Story().judge({}, {.failure = "recovery died of SIGSEGV"}), "recovers"},
      {"it died by itself", Story().judge({.accident = "died of SIGABRT"}, table({}, 1)),
       "recovers"},
  });
}

TEST(Oracle, UniqueConsecutiveAndReplicates) {
  const Promise locked{.slack = 9, .consecutive = true};
  expect_all({
      {"twice", uncommitted().end(Kind::rollback).insert({1}).kill({1}, 2), "unique"},
      {"twice, with a reset between",
       Story().insert({1}).end(Kind::truncate).insert({1}).kill({1}, 2), "ok"},
      {"one after the other", Story(locked).insert({1, 2}).insert({3, 4}).kill({1, 2, 3, 4}, 5),
       "ok"},
      {"interleaved", Story(locked).begin().insert({1, 3}).on("b").insert({2}).kill({2}, 4),
       "consecutive"},
      {"interleaved in mode 2", Story().begin().insert({1, 3}).on("b").insert({2}).kill({2}, 4),
       "ok"},
      {"a gap in a commit", Story(locked).insert({1, 3}).kill({1, 3}, 4), "replicates"},
      {"a gap that is the increment", Story(locked).step(2).insert({1, 3}).kill({1, 3}, 4), "ok"},
      {"a gap that is rolled back",
       Story(locked).begin().insert({1, 3}).end(Kind::rollback).kill({}, 4), "ok"},
  });
}

TEST(Verdicts, ACommittedIdInOneTableIsNotHiddenByAnUncommittedOneInAnother) {
  const torture::Verdict open{.kind = torture::Verdict::Kind::window, .standing = "uncommitted"};
  const torture::Verdict lost{.kind = torture::Verdict::Kind::window, .standing = "committed"};
  EXPECT_EQ(worse(open, lost).standing, "committed");
  EXPECT_EQ(worse(lost, open).standing, "committed");
}

}  // namespace
}  // namespace recount::testing
