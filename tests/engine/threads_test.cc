// Threads are put in order by fault points and lock queues, never by sleeping.

#include <future>
#include <set>
#include <thread>

#include "tests/support/database.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using engine::LockMode;
using faults::Point;

using Threads = DictionaryTest;
ON_BOTH_DICTIONARIES(Threads);

// Holds the first thread that passes a point, until it is let go.
class Hold {
 public:
  explicit Hold(Point point) : point_(point) {
    faults::arm(point, [this] {
      if (taken_.exchange(true)) return false;
      arrived_.set_value();
      released_.get_future().wait();
      return false;
    });
  }
  ~Hold() { faults::disarm(point_); }

  void await_arrival() { arrived_.get_future().wait(); }
  void release() { released_.set_value(); }

 private:
  Point point_;
  std::atomic<bool> taken_ = false;
  std::promise<void> arrived_;
  std::promise<void> released_;
};

std::future<std::string> in_background(Database& database, const std::string& statement) {
  return std::async(std::launch::async, [&database, statement] {
    sql::Connection connection(database.engine());
    return ask(connection, statement);
  });
}

void add_source(Database& database) {
  database.run("CREATE TABLE source (n INT PRIMARY KEY)");
  database.run("INSERT INTO source VALUES (1), (2), (3), (4)");
}

// Two bulk inserts overlap as far as the mode lets them. A replica then replays each from its
// first id, as statement-based replication does. Returns how that has gone.
std::string replayed(const std::string& dictionary, LockMode mode) {
  const std::array<std::string, 2> inserts{"INSERT INTO t (a) SELECT n FROM source",
                                           "INSERT INTO t (a) SELECT n + 10 FROM source"};
  Database primary({.dictionary = dictionary, .lock_mode = mode});
  add_source(primary);
  {
    Hold first_reservation(Point::counter_reserve_after);
    auto first = in_background(primary, inserts[0]);
    first_reservation.await_arrival();
    auto second = in_background(primary, inserts[1]);
    mode == LockMode::interleaved ? second.wait() : primary.engine().locks().await_waiters(1);
    first_reservation.release();
    EXPECT_EQ(first.get() + second.get(), "");
  }
  Database replica({.dictionary = dictionary, .lock_mode = mode});
  add_source(replica);
  for (size_t i = 0; i < inserts.size(); ++i) {
    replica.run("SET insert_id = " +
                primary.ask(fmt::format("SELECT id FROM t WHERE a = {}", 10 * i + 1)));
    if (std::string error = replica.ask(inserts[i]); !error.empty()) return error;
  }
  EXPECT_EQ(replica.ask("SELECT * FROM t"), primary.ask("SELECT * FROM t"));
  return replica.ask("SELECT COUNT(*) FROM t") + " rows";
}

TEST_P(Threads, OverlappingBulkInsertsReplayInModes0And1ButNot2) {
  EXPECT_EQ(replayed(GetParam(), LockMode::traditional), "8 rows");
  EXPECT_EQ(replayed(GetParam(), LockMode::consecutive), "8 rows");
  EXPECT_EQ(replayed(GetParam(), LockMode::interleaved), "ERROR 1062");
}

TEST_P(Threads, InMode1ASimpleInsertWaitsForABulkInsertButNotForASimpleOne) {
  for (const bool bulk : {true, false}) {
    Database database({.dictionary = GetParam(), .lock_mode = LockMode::consecutive});
    add_source(database);
    Hold reservation(Point::counter_reserve_after);
    auto first = in_background(database, bulk ? "INSERT INTO t (a) SELECT n FROM source"
                                              : "INSERT INTO t (a) VALUES (1), (2)");
    reservation.await_arrival();
    auto second = in_background(database, "INSERT INTO t (a) VALUES (99)");
    bulk ? database.engine().locks().await_waiters(1) : second.wait();
    reservation.release();
    EXPECT_EQ(first.get() + second.get(), "");
    EXPECT_EQ(database.ask("SELECT id FROM t WHERE a = 99"), bulk ? "8" : "3");
  }
}

// The bulk insert is stuck on the second row of its source. Does it hold the lock by then?
TEST_P(Threads, TheLockIsTakenAfterTheFirstSourceRowUnlessTheTableIsItsOwnSource) {
  for (const std::string source : {"other", "t"}) {
    Database database({.dictionary = GetParam(), .lock_mode = LockMode::consecutive});
    database.run("CREATE TABLE other LIKE t");
    database.run("INSERT INTO " + source + " (a) VALUES (1), (2)");
    database.run("BEGIN");
    database.run("UPDATE " + source + " SET a = 3 WHERE id = 2");
    auto bulk =
        in_background(database, "INSERT INTO t (a) SELECT a FROM " + source + " FOR UPDATE");
    database.engine().locks().await_waiters(1);
    EXPECT_EQ(database.ask("INSERT INTO t (a) VALUES (9)"), source == "t" ? "" : "ERROR 1213");
    database.run("COMMIT");
    EXPECT_EQ(bulk.get(), "");
  }
}

TEST_P(Threads, TheAutoIncLockEndsWithTheStatementNotTheTransaction) {
  Database database(
      {.dictionary = GetParam(), .lock_mode = LockMode::traditional, .lock_wait_ms = 0});
  database.run("BEGIN");
  database.insert();
  EXPECT_EQ(in_background(database, "INSERT INTO t (a) VALUES (2)").get(), "");
}

TEST_P(Threads, AWriterOfOneKeyWaitsAndThenSeesWhatBecameOfIt) {
  for (const bool commits : {true, false}) {
    Database database({.dictionary = GetParam()});
    database.run("BEGIN");
    database.run("INSERT INTO t VALUES (5, 1)");
    auto other = in_background(database, "INSERT INTO t VALUES (5, 2)");
    database.engine().locks().await_waiters(1);
    database.run(commits ? "COMMIT" : "ROLLBACK");
    EXPECT_EQ(other.get(), commits ? "ERROR 1062" : "");
  }
}

TEST_P(Threads, AWaitThatNobodyEndsTimesOutAndKeepsTheTransaction) {
  Database database({.dictionary = GetParam(), .lock_wait_ms = 5});
  sql::Connection other(database.engine());
  ask(other, "BEGIN");
  ask(other, "INSERT INTO t VALUES (5, 1)");
  database.run("BEGIN");
  database.run("INSERT INTO t VALUES (1, 1)");
  EXPECT_EQ(database.ask("INSERT INTO t VALUES (2, 2), (5, 2)"), "ERROR 1205");
  EXPECT_EQ(database.ask("SELECT id FROM t"), "1");
}

TEST_P(Threads, ADeadlockRollsBackTheTransactionThatClosesIt) {
  Database database({.dictionary = GetParam()});
  database.run("BEGIN");
  database.run("INSERT INTO t VALUES (1, 1)");
  auto other = in_background(database, "INSERT INTO t VALUES (2, 2), (1, 2)");
  database.engine().locks().await_waiters(1);
  EXPECT_EQ(database.ask("INSERT INTO t VALUES (2, 1)"), "ERROR 1213");
  EXPECT_EQ(other.get(), "");
  EXPECT_EQ(database.ask("SELECT * FROM t"), "1,2 2,2");
}

TEST_P(Threads, DdlWaitsForTransactionsThatHaveUsedItsTable) {
  Database database({.dictionary = GetParam()});
  database.run("BEGIN");
  database.run("INSERT INTO t VALUES (70, 1)");
  auto alter = in_background(database, "ALTER TABLE t AUTO_INCREMENT = 1");
  database.engine().locks().await_waiters(1);
  database.run("COMMIT");
  EXPECT_EQ(alter.get(), "");
  EXPECT_EQ(database.insert(), 71U);
}

TEST_P(Threads, WritersGoOnDuringACheckpointAndTheNextOneHasTheirCounter) {
  Database database({.dictionary = GetParam()});
  database.insert();
  {
    Hold writing(Point::checkpoint_dictionary_before);
    auto checkpoint = in_background(database, "CHECKPOINT");
    writing.await_arrival();
    database.run("INSERT INTO t VALUES (70, 1)");
    database.run("DELETE FROM t WHERE id = 70");
    EXPECT_EQ(database.ask("SELECT id FROM t"), "1");
    writing.release();
    EXPECT_EQ(checkpoint.get(), "");
  }
  database.run("CHECKPOINT");
  database.reopen();
  EXPECT_EQ(database.insert(), 71U);
}

TEST_P(Threads, CommitsThatArriveDuringAFlushShareTheNextOne) {
  constexpr int kFollowers = 6;
  Database database({.dictionary = GetParam()});
  Hold flushing(Point::redo_flush_written);
  std::atomic<int> logged = 0;
  std::atomic<int> flushes = 0;
  faults::arm(Point::commit_log_after, [&] {
    if (++logged == 1 + kFollowers) flushing.release();
    return false;
  });
  faults::arm(Point::redo_flush_before, [&] { return ++flushes < 0; });
  auto leader = in_background(database, "INSERT INTO t (a) VALUES (0)");
  flushing.await_arrival();
  std::vector<std::future<std::string>> followers(kFollowers);
  for (auto& follower : followers)
    follower = in_background(database, "INSERT INTO t (a) VALUES (1)");
  for (auto& follower : followers) EXPECT_EQ(follower.get(), "");
  EXPECT_EQ(leader.get(), "");
  faults::disarm(Point::commit_log_after);
  faults::disarm(Point::redo_flush_before);
  EXPECT_EQ(flushes, 2);
}

TEST_P(Threads, ManyWritersReadersAndCheckpointsLoseNoRowUnderAnyPolicy) {
  constexpr int kWriters = 4;
  constexpr int kRounds = 40;
  for (const engine::Policy& policy : engine::all_policies()) {
    Database database({.dictionary = GetParam(),
                       .policy = std::string(policy.name),
                       .segment_bytes = 4096,
                       .checkpoint_bytes = 8192});
    add_source(database);
    std::vector<std::jthread> writers;
    writers.reserve(kWriters);
    for (int i = 0; i < kWriters; ++i) {
      writers.emplace_back([&database] {
        sql::Connection connection(database.engine());
        for (int round = 0; round < kRounds; ++round) {
          EXPECT_EQ(ask(connection, "INSERT INTO t (a) VALUES (1)"), "");
          EXPECT_EQ(ask(connection, "INSERT INTO t (a) SELECT n FROM source"), "");
          const std::string largest = ask(connection, "SELECT MAX(id) FROM t");
          EXPECT_GE(parse_unsigned(largest).value_or(0), 5U * (round + 1)) << largest;
        }
      });
    }
    writers.clear();
    database.reopen();
    EXPECT_EQ(database.ask("SELECT COUNT(*) FROM t"), std::to_string(kWriters * kRounds * 5))
        << policy.name;
  }
}

}  // namespace
}  // namespace recount::testing
