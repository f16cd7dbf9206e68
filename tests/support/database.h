#pragma once

#include <gtest/gtest.h>

#include <optional>

#include "base/os/scratch.h"
#include "base/text.h"
#include "engine/engine.h"
#include "engine/sql/connection.h"

namespace recount::testing {

// "1,a 2,b" for rows, "ERROR 1062" for a failure.
inline std::string ask(sql::Connection& connection, const std::string& statement) {
  const sql::Reply reply = connection.execute(statement);
  if (!reply.ok()) return fmt::format("ERROR {}", reply.error);
  std::vector<std::string> rows;
  for (const auto& row : reply.rows) {
    std::string& text = rows.emplace_back();
    for (const sql::Cell& cell : row) text += (text.empty() ? "" : ",") + cell.value_or("NULL");
  }
  return join(rows, " ");
}

// An engine in this process, with a table t. Dropping it unclosed leaves what a kill would.
class Database {
 public:
  explicit Database(engine::Options options) : options_(std::move(options)) {
    reopen();
    run("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, a INT)");
  }

  void drop() {
    connection_.reset();
    engine_.reset();
  }
  void reopen() {
    drop();
    connection_.emplace(engine_.emplace(path(), options_));
  }

  std::string path(std::string_view name = "") const {
    return join_path(scratch_.path("data"), name);
  }
  engine::Engine& engine() { return *engine_; }
  std::string ask(const std::string& statement) { return testing::ask(*connection_, statement); }
  void run(const std::string& statement) { EXPECT_EQ(ask(statement), "") << statement; }
  uint64_t insert() { return connection_->execute("INSERT INTO t (a) VALUES (0)").insert_id; }

 private:
  Scratch scratch_;
  engine::Options options_;
  std::optional<engine::Engine> engine_;
  std::optional<sql::Connection> connection_;
};

}  // namespace recount::testing
