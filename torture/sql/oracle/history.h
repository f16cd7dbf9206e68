// All that the oracle is told: what clients asked, what they were answered, and what they saw.
//
// The history is stored in images, so its member names are a format.

#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/text.h"
#include "torture/harness/verdict.h"
#include "torture/sql/oracle/promise.h"
#include "torture/sql/oracle/table_shape.h"

namespace recount::torture {

// Rows are divided into lanes, and the transactions of one lane follow each other. With one thread
// there is one lane; with more, each connection has its own, and all share one more.
struct Row {
  uint64_t id = 0;  // 0 if it is not positive, or the table has none
  uint32_t lane = 0;
  std::string text;  // all of its values; see row_text.h

  friend auto operator<=>(const Row&, const Row&) = default;
  RECOUNT_FIELDS(id, lane, text)
};

// Both are sorted, and so is the result.
std::vector<Row> only_in(const std::vector<Row>& these, const std::vector<Row>& not_those);

struct Change {
  std::string table;
  std::vector<Row> removed;
  std::vector<Row> added;

  RECOUNT_FIELDS(table, removed, added)
};

// How many rows a statement adds and removes if it succeeds.
struct Footprint {
  uint64_t min_added = 0;
  uint64_t max_added = 0;
  uint64_t min_removed = 0;
  uint64_t max_removed = 0;

  RECOUNT_FIELDS(min_added, max_added, min_removed, max_removed)
};

constexpr uint64_t kUnbounded = UINT64_MAX;

// What a witness saw one statement do to the committed tables, and to the counters.
struct Effect {
  struct Table {
    std::string name;
    bool is_gone = false;
    bool is_unreadable = false;
    std::optional<TableShape> definition;  // if it is new; `added` then holds all of its rows
    std::optional<std::string> was;        // its old name; empty if that cannot be told
    std::vector<Row> removed;
    std::vector<Row> added;

    std::optional<uint64_t> next;      // of its counter, if it has one
    std::optional<uint64_t> reset_to;  // on purpose, to at least this
    std::vector<uint64_t> handed_out;  // committed or not
    std::vector<uint64_t> generated;   // those of them that the counter had not got to before

    bool is_redefined() const { return is_gone || is_unreadable || definition || was; }
    bool changes_rows() const { return !removed.empty() || !added.empty(); }

    RECOUNT_FIELDS(name, is_gone, is_unreadable, definition, was, removed, added, next, reset_to,
                   handed_out, generated)
  };

  std::vector<Table> tables;        // in which anything has changed
  std::vector<std::string> locked;  // against the witness
  // As the connection's settings stood, which a script can change.
  Strength commit = Strength::power;
  Strength checkpoint = Strength::power;
  std::string weakened_by;

  RECOUNT_FIELDS(tables, locked, commit, checkpoint, weakened_by)
};

// What a crash inside a statement may leave. Images store the numbers.
enum class Atomicity : uint8_t {
  whole = 0,     // all of it, or nothing
  by_table = 1,  // that, for each of its tables; or the table is missing
  in_steps = 2,  // it may commit several times, and nobody has seen what lay between
  unsafe = 3,    // its tables may be damaged
  unseen = 4,    // anything in the rows of its tables
};

// What DDL does to the name of one table, by its words.
struct NameChange {
  // Stored in images. The last three name a savepoint, since some servers can undo DDL.
  enum class Kind : uint8_t {
    create = 0,
    drop = 1,
    truncate = 2,
    rename = 3,
    create_if_absent = 4,
    savepoint = 5,
    rollback_to = 6,
    release = 7
  };

  Kind kind = Kind::create;
  std::string name;
  std::string old_name;

  RECOUNT_FIELDS(kind, name, old_name)
};

struct Call {
  // Stored in images: the numbers must not change.
  enum class Kind : uint8_t {
    other = 0,
    open = 1,
    stop = 2,
    insert = 3,
    update = 4,
    erase = 5,
    commit = 6,
    rollback = 7,
    rollback_to = 8,
    flush = 9,
    checkpoint = 10,
    export_table = 11,
    create = 12,
    drop = 13,
    rename = 14,  // `tables` holds pairs
    truncate = 15,
    set_counter = 16,
    discard = 17,
    import = 18,
    alter = 19,  // `tables` holds its name, and then its new name if it gets one
  };
  static constexpr auto kKindNames = std::to_array<Named<Kind>>({
      {Kind::other, "other"},
      {Kind::open, "open"},
      {Kind::stop, "stop"},
      {Kind::insert, "insert"},
      {Kind::update, "update"},
      {Kind::erase, "delete"},
      {Kind::commit, "commit"},
      {Kind::rollback, "rollback"},
      {Kind::rollback_to, "rollback-to"},
      {Kind::flush, "flush"},
      {Kind::checkpoint, "checkpoint"},
      {Kind::export_table, "export"},
      {Kind::create, "create"},
      {Kind::drop, "drop"},
      {Kind::rename, "rename"},
      {Kind::truncate, "truncate"},
      {Kind::set_counter, "set-counter"},
      {Kind::discard, "discard"},
      {Kind::import, "import"},
      {Kind::alter, "alter"},
  });
  // What an ALTER TABLE does to the id column. Stored too.
  enum class IdChange : uint8_t { none = 0, retyped = 1, replaced = 2 };

  uint64_t step = 0;  // from 1, across all generations
  std::string connection;
  uint32_t lane = 0;
  std::string sql;
  Kind kind = Kind::other;
  std::vector<std::string> tables;
  bool commits = false;     // it first commits the connection's open transaction
  bool autocommit = false;  // it is a transaction of its own
  Footprint footprint;

  uint64_t increment = 1;
  uint64_t offset = 1;
  uint64_t reservable = 0;  // values that it can take from the counter, used or not
  std::optional<uint64_t> last_insert_rows;  // of a CREATE … SELECT: on its connection
  uint64_t highest_given = 0;  // of the ids that it names itself; kUnbounded if that is unknown
  uint64_t counter = 1;        // the AUTO_INCREMENT = N of CREATE or ALTER
  bool sets_counter = false;   // whether an `alter` has one
  IdChange id_change = IdChange::none;  // `replaced` covers gaining one, and losing it
  uint64_t old_maximum = kUnbounded;    // of the id's type, before

  // Patterns of the rows that it adds; for DDL, of all that it leaves. None if they are unknown.
  std::optional<std::vector<std::string>> foreseen;
  // Of UPDATE and DELETE: the rows that it is about, sorted.
  std::optional<std::vector<Row>> removable;

  // Where a witness watches, the kind follows from the first words alone, and `tables` are those
  // that the statement or its transaction names. The effect is what the statement went on to do.
  // So it is known for a crash inside the statement too, unless the process really died there.
  std::optional<Effect> effect;
  Atomicity atomicity = Atomicity::whole;
  bool runs_alone = false;      // it may do more than change rows
  bool may_change_any = false;  // and not only those tables
  std::string gist;             // of DDL, in its keywords: "ALTER TABLE DROP PARTITION"

  std::optional<std::vector<NameChange>> name_changes;

  std::string verb() const;  // the start of the gist: "ALTER TABLE"
  bool is_ddl() const {
    return kind == Kind::create || kind == Kind::drop || kind == Kind::rename ||
           kind == Kind::truncate || kind == Kind::set_counter || kind == Kind::discard ||
           kind == Kind::import || kind == Kind::alter;
  }
  bool may_change_definition() const {
    return kind == Kind::create || kind == Kind::alter || kind == Kind::set_counter;
  }
  bool takes_whole_tables() const { return is_ddl() || kind == Kind::export_table; }
  bool writes_rows() const {
    return kind == Kind::insert || kind == Kind::update || kind == Kind::erase;
  }
  bool starts_or_stops() const { return kind == Kind::open || kind == Kind::stop; }

  RECOUNT_FIELDS(step, connection, lane, sql, kind, tables, commits, autocommit, footprint,
                 increment, offset, reservable, highest_given, counter, sets_counter, id_change,
                 old_maximum, foreseen, removable, last_insert_rows, effect, atomicity, runs_alone,
                 may_change_any, gist, name_changes)
};

inline auto names_of(Call::Kind /*value*/) { return Call::kKindNames; }  // for JSON

// "the COMMIT of connection 1 (step 18)".
Reason barrier_name(const Call& call);

struct Answer {
  uint64_t step = 0;
  std::string error;            // empty on success
  bool storage_failed = false;  // so it may have happened or not, like a call with no answer
  bool in_transaction = false;
  std::vector<Change> changes;      // as its own connection sees them
  std::vector<uint64_t> generated;  // in ascending order

  std::optional<std::vector<Row>> rows;  // all that DDL has left, where it writes any
  bool took_effect = false;              // in spite of its error
  std::optional<TableShape> definition;  // that CREATE or ALTER has left

  RECOUNT_FIELDS(step, error, storage_failed, in_transaction, changes, generated, rows, took_effect,
                 definition)
};

struct ObservedTable {
  std::vector<Row> rows;          // sorted
  std::optional<uint64_t> next;   // none with no counter, or one at its type's maximum
  uint64_t maximum = kUnbounded;  // of the id's type
  bool discarded = false;
  std::optional<TableShape> definition;      // none if it is discarded, and in format 1
  std::optional<std::string> inconsistency;  // between its rows and its keys, in words
  std::optional<std::string> failure;        // why it cannot be read, where a witness watches
  std::optional<std::string> complaint;      // the server's own words in that

  RECOUNT_FIELDS(rows, next, maximum, discarded, definition, inconsistency, failure, complaint)
};

// What a client finds after recovery.
struct Observation {
  std::string failure;  // why it found nothing
  std::map<std::string, ObservedTable> tables;
  bool is_witnessed = false;             // the history that goes on from it
  std::optional<std::string> complaint;  // the server's own words in its failure

  RECOUNT_FIELDS(failure, tables, is_witnessed, complaint)
};

// Exactly one member is set.
struct Event {
  std::optional<Call> call;
  std::optional<Answer> answer;
  std::optional<Crash> crash;
  std::optional<Observation> recovered;  // a recovery has ended, and this is the new baseline

  RECOUNT_FIELDS(call, answer, crash, recovered)
};

using History = std::vector<Event>;

}  // namespace recount::torture
