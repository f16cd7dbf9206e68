// The installed interface, through its header alone.

#include <recount/engine.h>

#include <set>
#include <thread>

#include "tests/support/program.h"

namespace recount::testing {
namespace {

template <class Work>
std::string failure_of(Work work) {
  try {
    work();
  } catch (const DatabaseError& error) {
    return std::to_string(error.code()) + " " + error.what();
  }
  return "no error";
}

class Library : public DictionaryTest {
 protected:
  v1::Database open(const std::string& policy = "strict") const {
    return v1::Database(path("data"), {{"dictionary", GetParam()}, {"policy", policy}});
  }
};
ON_BOTH_DICTIONARIES(Library);

TEST_P(Library, SqlGivesRowsIdsAndMySqlsErrors) {
  {
    Connection connection = open("mariadb").connect();
    connection.execute("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a TEXT)");
    const Result inserted = connection.execute("INSERT INTO t (a) VALUES ('x'), (NULL)");
    EXPECT_EQ(inserted.affected_rows, 2U);
    EXPECT_EQ(inserted.insert_id, 1U);
    EXPECT_THAT(failure_of([&] { connection.execute("INSERT INTO t VALUES (1, '')"); }),
                HasSubstr("1062 Duplicate"));
    connection.execute("BEGIN");
    connection.execute("DELETE FROM t");
  }
  const Result result = v1::Database(path("data")).connect().execute("SELECT * FROM t");
  EXPECT_EQ(result.columns, (std::vector<std::string>{"id", "a"}));
  EXPECT_EQ(result.rows, (decltype(result.rows){{"1", "x"}, {"2", std::nullopt}}));
}

TEST_P(Library, ThreadsShareASequenceAndACleanStopSkipsNothing) {
  std::vector<std::vector<uint64_t>> taken(4);
  {
    Sequence sequence = open().sequence("it`s ids");
    std::vector<std::jthread> threads;
    threads.reserve(taken.size());
    for (std::vector<uint64_t>& own : taken) {
      threads.emplace_back(
          [&] { std::generate_n(std::back_inserter(own), 250, [&] { return sequence.next(); }); });
    }
  }
  std::set<uint64_t> all;
  for (const std::vector<uint64_t>& own : taken) all.insert(own.begin(), own.end());
  EXPECT_EQ(all.size(), 1000U);
  EXPECT_EQ(open().sequence("it`s ids").next(), 1001U);
}

TEST_P(Library, EachMisuseIsAnError) {
  EXPECT_THAT(failure_of([&] {
                v1::Database(path("data"), {{"polcy", "strict"}}).close();
              }),
              HasSubstr("did you mean 'policy'"));
  v1::Database database = open("mysql-8.0");
  EXPECT_THAT(failure_of([&] { open("mysql-8.0"); }), HasSubstr("in use"));
  EXPECT_THAT(failure_of([&] { database.sequence("ids"); }), HasSubstr("needs the policy strict"));
  std::optional<Connection> connection = database.connect();
  EXPECT_THAT(failure_of([&] { database.close(); }), HasSubstr("still has a connection"));
  connection.reset();
  database.close();
  EXPECT_THAT(failure_of([&] { database.connect(); }), HasSubstr("has been closed"));
}

}  // namespace
}  // namespace recount::testing
