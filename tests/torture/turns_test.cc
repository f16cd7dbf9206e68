#include "torture/sql/run/turns.h"

#include <gtest/gtest.h>

namespace recount::torture {
namespace {

// Whether the last of one connection's statements may run beside one of another's.
bool overlaps(const std::vector<std::string>& own, const std::string& other) {
  std::vector<Step> steps;
  steps.reserve(own.size() + 1);
  for (const std::string& sql : own) steps.push_back({"1", sql});
  steps.push_back({"2", other});
  return Turns(steps).may_overlap(own.size() - 1, own.size());
}

TEST(Turns, DdlOverlapsWritesToOtherTables) {
  EXPECT_TRUE(overlaps({"INSERT INTO a VALUES (1)"}, "TRUNCATE b"));
  EXPECT_FALSE(overlaps({"INSERT INTO a VALUES (1)"}, "TRUNCATE a"));
  EXPECT_FALSE(overlaps({"INSERT INTO a SELECT * FROM b"}, "DROP TABLE c, b"));
  EXPECT_FALSE(overlaps({"DELETE FROM a"}, "RENAME TABLE b TO a"));
  EXPECT_FALSE(overlaps({"DELETE FROM a"}, "CREATE TABLE c SELECT * FROM a"));
  EXPECT_FALSE(overlaps({"TRUNCATE a"}, "TRUNCATE b"));
}

TEST(Turns, ARebuildOrAChangeOfKeysOverlapsWritesToItsOwnTable) {
  for (const char* ddl :
       {"ALTER TABLE a FORCE", "ALTER TABLE a ADD UNIQUE (u)", "OPTIMIZE TABLE a"})
    EXPECT_TRUE(overlaps({"UPDATE a SET u = 1"}, ddl)) << ddl;
  for (const char* ddl : {"ALTER TABLE a ADD c INT", "ALTER TABLE a DROP PRIMARY KEY",
                          "ALTER TABLE a AUTO_INCREMENT = 1"})
    EXPECT_FALSE(overlaps({"UPDATE a SET u = 1"}, ddl)) << ddl;
}

TEST(Turns, ACommitUsesTheTablesOfItsTransaction) {
  EXPECT_FALSE(overlaps({"BEGIN", "DELETE FROM a", "COMMIT"}, "TRUNCATE a"));
  EXPECT_TRUE(overlaps({"BEGIN", "DELETE FROM a", "COMMIT"}, "TRUNCATE b"));
  EXPECT_TRUE(overlaps({"BEGIN", "DELETE FROM a", "COMMIT", "DELETE FROM b"}, "TRUNCATE a"));
}

}  // namespace
}  // namespace recount::torture
