// How to talk to a target that speaks SQL. A session carries statements and answers. A dialect
// knows which statements to send in order to learn what a database holds; it has no state.

#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/error.h"
#include "engine/sql/reply.h"
#include "torture/oracle/history.h"
#include "torture/workload/vocabulary.h"

namespace recount::torture {

// A statement has failed with error 1030, so it may have happened or not.
class StorageFailed : public Error {
 public:
  StorageFailed(const std::string& message, int system_error)
      : Error(Kind::io, message, system_error) {}
};

bool storage_has_failed(const sql::Reply& reply);

// Throws StorageFailed or another Error, with the statement and the reply.
[[noreturn]] void fail_statement(const std::string& statement, const sql::Reply& reply);

// A client's connection.
class Session {
 public:
  virtual ~Session() = default;
  virtual sql::Reply execute(const std::string& statement) = 0;

  // execute(), for a statement that has no reason to fail.
  sql::Reply must(const std::string& statement);
  std::vector<std::string> first_column(const std::string& query);
};

// The defaults suit standard SQL, and the tables that recount makes.
class Dialect {
 public:
  virtual ~Dialect() = default;

  virtual Vocabulary vocabulary() const = 0;
  virtual std::string quote(const std::string& name) const;

  virtual std::vector<std::string> tables(Session& session) const = 0;
  // Empty if the table has none.
  virtual std::string id_column(Session& /*session*/, const std::string& /*table*/) const {
    return "id";
  }
  virtual uint64_t id_maximum(Session& /*session*/, const std::string& /*table*/) const {
    return INT32_MAX;
  }

  // Inserts a row, and notes its id as the table's next value. It may destroy the table's rows.
  virtual void probe(Session& session, const std::string& table, ObservedTable& observed) const = 0;

  // Runs the reads and probes of one observation, which a database may find cheaper as a whole.
  virtual void run_as_batch(Session& /*session*/, const std::function<void()>& work) const {
    work();
  }
};

}  // namespace recount::torture
