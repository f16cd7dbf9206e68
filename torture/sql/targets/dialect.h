// How to talk to a target that speaks SQL. A session carries statements and answers. A dialect
// knows which statements to send in order to learn what a database holds; it has no state.

#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "base/error.h"
#include "engine/sql/reply.h"
#include "engine/sql/syntax/table_name.h"
#include "torture/sql/oracle/table_shape.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// A statement has failed for want of working storage, so it may have happened or not.
class StorageFailed : public Error {
 public:
  explicit StorageFailed(const Error& error) : Error(error) {}
  StorageFailed(const std::string& message, int system_error)
      : Error(Kind::io, message, system_error) {}
};

class ServerGone : public StorageFailed {
 public:
  explicit ServerGone(const std::string& how) : StorageFailed("the server has gone: " + how, 0) {}
};

// Another connection holds a lock that the statement needs.
class Blocked : public Error {
 public:
  explicit Blocked(const Error& error) : Error(error) {}
};

bool storage_has_failed(const sql::Reply& reply);

// Throws StorageFailed, Blocked or another Error, with the statement and the reply.
[[noreturn]] void fail_statement(const std::string& statement, const sql::Reply& reply);

std::vector<std::string> first_column_of(const sql::Reply& reply);  // NULL is empty

// For a catalog that lists keys a part at a time, in order. A part with no column is an expression.
void add_key_part(std::vector<TableShape::Key>& keys, const std::string& name, bool is_unique,
                  const sql::Cell& column, bool is_partial);

// A client's connection.
class Session {
 public:
  virtual ~Session() = default;
  virtual sql::Reply execute(const std::string& statement) = 0;

  // execute(), for a statement that has no reason to fail.
  sql::Reply must(const std::string& statement);
  std::vector<std::string> first_column(const std::string& query);
  std::vector<sql::Cell> one_row(const std::string& query);  // throws if it has none
  std::optional<uint64_t> number(const std::string& query);  // nothing if its one value is none

  // The first value of the answer. Nothing if there is no row, as when the query is refused.
  std::optional<std::string> ask(const std::string& query);

  // must(), for what recount can do without. Nothing if the server lacks it. `what` names that for
  // the user; by default the statement does.
  std::optional<sql::Reply> wish(const std::string& statement, const std::string& what = "");

  // Only a server of the user's lacks anything. That is learnt once, before any crash, so that a
  // crash cannot make a failure pass for it.
  std::set<std::string> lacks;
  bool learns_what_it_lacks = false;
};

void wish_for(Session& session,
              std::initializer_list<std::string_view> settings);  // "name = value"

// The defaults suit standard SQL.
class Dialect {
 public:
  virtual ~Dialect() = default;

  virtual Vocabulary vocabulary() const = 0;
  virtual std::string quote(const std::string& name) const;

  std::vector<std::string> quote_each(std::vector<std::string> names) const;
  std::string full_name(const sql::TableName& table) const;

  // In that database; in the one in use if the name is empty.
  virtual std::vector<std::string> tables(Session& session, const std::string& database) const = 0;
  // Nothing if the table is missing or locked.
  virtual std::optional<TableShape> describe(Session& session,
                                             const sql::TableName& table) const = 0;

  // SQL that holds the table's checks and foreign keys, among other things.
  virtual std::string constraints(Session& /*session*/, const sql::TableName& /*table*/) const {
    return "";
  }

  // Queries that show a person the rows of a table or a sequence, and its counter.
  virtual std::vector<std::string> show(const sql::TableName& table) const {
    return {"SELECT * FROM " + full_name(table)};
  }

  // A statement after which the counter of that table or sequence is above `id`.
  virtual std::string raise_counter(const sql::TableName& name, bool is_sequence,
                                    uint64_t id) const {
    return is_sequence ? fmt::format("SELECT SETVAL({}, {})", full_name(name), id)
                       : fmt::format("ALTER TABLE {} AUTO_INCREMENT = {}", full_name(name), id + 1);
  }

  // Undoes those of the user's settings under which a client could not tell what it has done.
  virtual void ready_for_workload(Session& /*session*/) const {}

  // Inserts a row, and returns its id, even if that was a duplicate; nothing if the counter has no
  // value left. It may destroy the table's rows.
  virtual std::optional<uint64_t> probe(Session& session, const std::string& table,
                                        const TableShape& shape) const = 0;

  // A query that reads all rows by way of that key. Nothing if there is none, or if the key is the
  // table itself.
  virtual std::optional<std::string> select_through(const sql::TableName& table,
                                                    const TableShape::Key& key) const;
  // `target` is a table and its columns, `source` is VALUES, or a SELECT with WHERE. An id of 0
  // must be stored as it is.
  virtual std::string insert_unless_duplicate(const std::string& target,
                                              const std::string& source) const;
  // What the database's own check finds wrong with a table, if it has such a check.
  virtual std::optional<std::string> check(Session& /*session*/,
                                           const sql::TableName& /*table*/) const {
    return std::nullopt;
  }

  // Runs the reads and probes of one observation, with whatever settings those need.
  virtual void run_as_batch(Session& /*session*/, const std::function<void()>& work) const {
    work();
  }
};

}  // namespace recount::torture
