// A generation's statements while they are being drawn, with a guess at what they will have made.
// The guess is learnt anew from each recovery. A wrong one makes a statement fail, which is a test
// too.

#pragma once

#include <functional>
#include <map>
#include <set>

#include "torture/harness/plan.h"
#include "torture/sql/oracle/history.h"
#include "torture/sql/workload/constraints.h"
#include "torture/sql/workload/scale.h"

namespace recount::torture {

// Ways to make a row. Which of them a user's table takes is found by trying.
enum class RowStyle : uint8_t {
  every_column,
  required_columns,
  hinted,  // with the values that its checks name
  copied,  // from a row that is there, but for its unique columns
};

struct SketchedTable {
  TableShape shape;
  uint64_t next = 1;
  std::vector<RowStyle> styles;  // of a user's table
  Constraints constraints;       // the same
  std::map<uint32_t, std::vector<uint64_t>>
      tags;  // of one of ours, by lane: values of `u`, oldest first

  void learn_tags(const std::vector<Row>& rows);
  void skip(uint64_t ids) { next += std::min(ids, UINT64_MAX - next); }
};

// The moves of one directory. Many are left out altogether, so that a bug which needs something not
// to happen (no later insert, no checkpoint) gets its turn. The first is always in, and the next
// two mostly.
class Mix {
 public:
  Mix(Random& random, uint64_t leaves_out_one_in) : random_(random), odds_(leaves_out_one_in) {}

  void offer(uint64_t weight, const std::function<void()>& move, bool fits = true);
  void draw_one() { random_.pick(urn_)(); }

 private:
  Random& random_;
  const uint64_t odds_;
  size_t offers_ = 0;
  std::vector<std::function<void()>> urn_;  // each move, as often as its weight
};

class Sketch {
 public:
  struct Shape {
    Vocabulary vocabulary;
    uint32_t threads = 1;
    bool has_lanes = false;  // each connection has rows of its own
    Scale scale;
  };
  enum class Purpose : uint8_t {
    parsed,     // our own tables, and only statements whose effect a client can foresee
    witnessed,  // our own tables, and any statement
    schema,     // the user's tables
  };

  Sketch(Random& draws, const Shape& shape, Purpose purpose);

  void add(std::string sql);
  // With the name of the table in hand for each {0}.
  template <class... Args>
  void add_on_table(std::string_view format, const Args&... args) {
    add(fmt::format(fmt::runtime(format), name, args...));
  }
  Plan take_plan();

  SketchedTable& table() { return tables.at(name); }
  void pick_connection_and_table();
  bool speaks(Grammar grammar) const { return vocabulary.grammar == grammar; }
  std::string written(const std::string& identifier) const;  // quoted, unless it is ours and plain
  std::string unused_name();
  std::string fresh_name(char initial) { return fmt::format("{}{}", initial, ++serial); }
  uint64_t higher_id();  // above the table's counter, which is taken to go there

  // Only the engine is taken to the ends of its types. On a server they are outside the promise.
  bool goes_to_extremes() const { return scale.is_varied && vocabulary.whole_engine; }
  uint32_t lane() const { return has_lanes && !is_on_shared_lane ? connection : 0; }

  bool is_in_transaction() const { return transactions_.contains(connection); }
  void begin();
  void commit();
  void roll_back();
  void use_savepoint();     // sets one, or goes back to it
  void end_transactions();  // of all connections, as DDL would wait for them
  // For a statement that commits by itself, as MySQL's DDL does. Now and then it is left to wait.
  void end_other_transactions();
  void surely_end_other_transactions();
  void note_implicit_commit() { transactions_.erase(connection); }

  Random& random;
  const Vocabulary vocabulary;
  const Scale scale;
  const bool has_lanes;
  const bool is_parsed;
  const bool has_own_tables;
  const uint32_t connections;

  std::map<std::string, SketchedTable> tables;  // by their names as SQL writes them
  std::set<std::string> sequences;
  std::string name;  // of the table in hand
  uint32_t connection = 1;
  bool is_on_shared_lane = false;
  uint64_t serial = 0;  // for values and names, so that no two are alike

 private:
  std::vector<Step> steps_;
  std::map<uint32_t, bool> transactions_;  // the open ones, and whether they have a savepoint
};

}  // namespace recount::torture
