// A generation's statements while they are being drawn, with a guess at what they will have made.
// The guess is learnt anew from each recovery. A wrong one makes a statement fail, which is a test
// too.

#pragma once

#include <map>
#include <set>

#include "torture/sql/workload/constraints.h"
#include "torture/sql/workload/scale.h"
#include "torture/sql/workload/steps.h"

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
  std::vector<RowStyle> styles{RowStyle::every_column, RowStyle::required_columns};
  Constraints constraints;

  void skip(uint64_t ids) { next += std::min(ids, UINT64_MAX - next); }
};

class Sketch {
 public:
  Sketch(Random& draws, Vocabulary speaks, const Scale& size, uint32_t threads,
         bool are_tables_own);

  void add(std::string sql) { steps_.push_back({std::to_string(connection), std::move(sql)}); }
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

  bool is_in_transaction() const { return in_transaction_.contains(connection); }
  void begin();
  void commit();
  void roll_back();
  void end_transactions();  // of all connections, as DDL would wait for them

  Random& random;
  const Vocabulary vocabulary;
  const Scale scale;
  const bool has_lanes;
  const bool has_own_tables;
  const uint32_t connections;

  std::map<std::string, SketchedTable> tables;  // by their names as SQL writes them
  std::set<std::string> sequences;
  std::string name;  // of the table in hand
  uint32_t connection = 1;
  uint64_t serial = 0;  // for values and names, so that no two are alike

 private:
  std::vector<Step> steps_;
  std::set<uint32_t> in_transaction_;
};

}  // namespace recount::torture
