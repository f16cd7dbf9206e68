// The rule `consistent`, on a real engine whose index entries have been changed behind its back.

#include "torture/sql/client/consistency.h"

#include <gmock/gmock.h>

#include "tests/support/database.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/targets/mysql_dialect.h"

namespace recount::testing {
namespace {

using ::testing::HasSubstr;

class EngineSession final : public torture::Session {
 public:
  explicit EngineSession(engine::Engine& engine) : connection_(engine) {}
  sql::Reply execute(const std::string& statement) override {
    return connection_.execute(statement);
  }

 private:
  sql::Connection connection_;
};

// Each stage is to be seen at work, so the earlier ones can be left out.
struct PartialDialect final : torture::MySqlDialect {
  std::optional<std::string> select_through(const sql::TableName& table,
                                            const torture::TableShape::Key& key) const override {
    return reads ? MySqlDialect::select_through(table, key) : std::nullopt;
  }
  std::optional<std::string> check(torture::Session& session,
                                   const sql::TableName& table) const override {
    return checks ? MySqlDialect::check(session, table) : std::nullopt;
  }

  bool reads = true;
  bool checks = true;
};

class Consistency : public ::testing::Test {
 protected:
  Consistency() {
    database_.run("ALTER TABLE t ADD UNIQUE KEY k (a)");
    database_.run("INSERT INTO t VALUES (1, 10), (2, 11), (7, 12)");
    const auto range = dictionary::Range::with_prefix(
        dictionary::slot_prefix(database_.engine().find_table("t")->definition().space, 2));
    database_.engine().storage().scan(range, dictionary::Direction::descending,
                                      [&](std::string_view key, std::string_view row) {
                                        last_entry_ = {std::string(key), std::string(row)};
                                        return false;
                                      });
  }

  void write_last_entry(std::optional<std::string> value) {
    database_.engine().storage().log(
        redo::CommitRecord{.rows = {{last_entry_.first, std::move(value)}}});
  }
  void leave_a_stale_entry() {
    database_.run("DELETE FROM t WHERE a = 12");
    write_last_entry(last_entry_.second);
  }

  torture::ObservedTable observed() {
    EngineSession session(database_.engine());
    return observe(session, dialect_, nullptr, false).tables.at("t");
  }
  std::string fault() { return observed().inconsistency.value_or("none"); }

  Database database_{{}};
  PartialDialect dialect_;
  std::pair<std::string, std::string> last_entry_;
};

TEST_F(Consistency, ASoundTablePassesAndItsCounterIsSeenAsItWas) {
  database_.engine().find_table("t")->counter()->start_at(5);
  const torture::ObservedTable table = observed();
  EXPECT_EQ(table.inconsistency, std::nullopt);
  EXPECT_EQ(table.next, 5U);
  EXPECT_EQ(table.rows.size(), 3U);
}

TEST_F(Consistency, AKeyThatLacksARowIsNamedWithTheRow) {
  write_last_entry(std::nullopt);
  EXPECT_EQ(fault(), "key k lacks row (7, 12)");
}

TEST_F(Consistency, AKeyThatGivesARowTwiceIsNamedWithTheRow) {
  database_.run("UPDATE t SET a = 5 WHERE a = 12");
  write_last_entry(last_entry_.second);
  EXPECT_EQ(fault(), "key k gives row (7, 5) once too often");
}

TEST_F(Consistency, ASearchMustFindItsRow) {
  dialect_.reads = false;
  database_.run("DELETE FROM t WHERE a = 10");
  write_last_entry(std::nullopt);
  EXPECT_EQ(fault(), "a search in key k does not find row (7, 12)");
}

TEST_F(Consistency, TheDatabasesOwnCheckSeesAnEntryWithNoRow) {
  leave_a_stale_entry();
  EXPECT_THAT(fault(), HasSubstr("Index 'k' does not match the rows"));
}

TEST_F(Consistency, AUniqueKeyMustRejectWhatIsThere) {
  dialect_.reads = dialect_.checks = false;
  write_last_entry(std::nullopt);
  EXPECT_EQ(fault(), "unique key k accepts a value that a row has already");
}

TEST_F(Consistency, AUniqueKeyMustAcceptWhatIsNot) {
  dialect_.checks = false;
  leave_a_stale_entry();
  EXPECT_THAT(fault(), HasSubstr("no row has a = 12, yet: Duplicate entry"));
}

}  // namespace
}  // namespace recount::testing
