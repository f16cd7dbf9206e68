// Reads what a real server holds, whatever its tables are called and however they are made. A
// witness uses it between statements, and the judge after a recovery. It has no state.

#pragma once

#include "torture/sql/oracle/history.h"
#include "torture/sql/targets/dialect.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// A table or a sequence.
struct Relation {
  sql::TableName name;  // always with its database or schema
  bool is_sequence = false;
  bool is_internal = false;  // it belongs to an index, and is not for users to write to
};

// What reads a relation throws Blocked if another connection has it locked, and another Error if it
// cannot be read.
class Inspector {
 public:
  explicit Inspector(std::string home) : home_(std::move(home)) {}
  virtual ~Inspector() = default;

  const std::string& home() const { return home_; }
  // How the history knows it: with its database only if that is not the usual one.
  std::string label(const sql::TableName& name) const {
    return name.database == home_ || name.database.empty() ? name.name
                                                           : name.database + "." + name.name;
  }

  // If not, a second connection would be in the way, and the script's own looks between
  // transactions.
  virtual bool can_watch_from_outside() const { return true; }
  // Makes values look the same whatever the user's settings, and reads give up soon on a lock.
  virtual void prepare(Session& /*session*/) const {}
  // Runs `reads` on a script's connection as if that were prepared, and leaves it as it was. Does
  // nothing where a connection keeps no lock beyond its transaction.
  virtual void borrow(Session& /*session*/, const std::function<void()>& /*reads*/) const {}

  virtual std::vector<Relation> list(Session& session) const = 0;
  TableShape define(Session& session, const Relation& relation) const {
    TableShape shape = relation.is_sequence ? define_sequence(session, relation.name)
                                            : define_table(session, relation.name);
    if (relation.name.database != home_) shape.database = relation.name.database;
    if (relation.is_internal) shape.counter.source = TableShape::Counter::Source::none;
    return shape;
  }
  // Of a counter of its own, without taking the value. Nothing if it has none, or none left.
  std::optional<uint64_t> next_value(Session& session, const sql::TableName& name,
                                     const TableShape& shape) const {
    if (shape.counter.source == TableShape::Counter::Source::none) return std::nullopt;
    const std::optional<uint64_t> next = read_counter(session, name, shape);
    return next > 0U && next < shape.counter.maximum ? next : std::nullopt;
  }
  // The first column of a query, with what open transactions have written, if the server allows it.
  virtual std::vector<std::string> read_uncommitted(Session& /*session*/,
                                                    const std::string& /*query*/) const {
    return {};
  }
  // An expression whose sum over rows differs if those columns do, which are quoted.
  virtual std::string hash_of(const std::vector<std::string>& /*columns*/) const { return ""; }
  // Whether a statement can change a table that it does not name.
  virtual bool has_side_effects(Session& session) const = 0;
  virtual Atomicity atomicity_of(const Words& /*ddl*/) const { return Atomicity::whole; }

  // These two are for a copy. After the first, a write to one table leaves the others alone,
  // and no prepared transaction is in its way.
  virtual void disarm(Session& session) const = 0;
  // Really takes the next value. Nothing if no row could be made.
  virtual std::optional<uint64_t> take_value(Session& session, const sql::TableName& name,
                                             const TableShape& shape, bool may_empty_it) const = 0;

 private:
  virtual TableShape define_table(Session& session, const sql::TableName& name) const = 0;
  virtual TableShape define_sequence(Session& /*session*/, const sql::TableName& /*name*/) const {
    return {};
  }
  virtual std::optional<uint64_t> read_counter(Session& session, const sql::TableName& name,
                                               const TableShape& shape) const = 0;

  const std::string home_;
};

// From the cells of a catalog: its step, cache, maximum and whether it cycles. One that counts down
// or cycles is meant to repeat or pass below what it gave, so it has no counter to judge.
TableShape shape_of_sequence(const std::vector<sql::Cell>& cells);

}  // namespace recount::torture
