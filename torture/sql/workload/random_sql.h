// Seeded statements for the generations of one directory.
//
// Each workload draws its own mix, with many kinds of statement left out altogether. A bug that
// needs something not to happen (no later insert, no checkpoint) then gets its turn. Its scale says
// how large things get, and whether tables vary at all.
//
// It only guesses at ids, rows and definitions, and learns them anew from each recovery. A wrong
// guess makes a statement fail, which is a test too.

#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "torture/sql/workload/table_design.h"
#include "torture/sql/workload/values.h"
#include "torture/sql/workload/vocabulary.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

class RandomSql final : public Workload {
 public:
  struct Shape {
    Vocabulary vocabulary;
    uint32_t threads = 1;
    bool has_lanes = false;  // each connection has rows of its own
    Scale scale;
  };

  RandomSql(Random& random, const Shape& shape);

  // It never ends. The plan has steps only: how it is crashed is for a search to add.
  std::optional<Plan> next(const Progress& progress) override;

  void ask_for_export() override { exports_ = true; }

  // The tables of a workload without DDL, which the target makes beforehand.
  static std::vector<std::string> fixed_tables(bool are_wanted = true);

 private:
  struct Table {
    TableShape shape;
    uint64_t next = 1;
    std::map<uint32_t, std::vector<uint64_t>> tags;  // by lane: values of `u`, oldest first

    void skip(uint64_t ids);
  };
  using Make = void (RandomSql::*)();
  struct Move {
    Make make;
    uint64_t weight;
    bool Vocabulary::*needs = nullptr;
    bool needs_variety = false;
  };
  static const std::vector<Move>& moves();

  // In random_sql.cc: the course of a generation, and transactions.
  void learn(const std::string& name, const ObservedTable& observed);
  void pick_connection_and_table();
  void repeat_one_move();
  void store_and_change();
  void add(std::string sql);
  void end_transactions();
  void end_every_transaction();
  Table& table() { return tables_.at(table_); }

  void begin();
  void commit();
  void roll_back();
  void savepoint();
  void set_increment();
  void flush();
  void checkpoint();
  void second_passes();

  // In row_moves.cc.
  uint32_t lane() const { return has_lanes_ && !on_shared_lane_ ? connection_ : 0; }
  std::vector<uint64_t>& tags() { return table().tags[lane()]; }
  std::string columns(bool with_id, const std::vector<TableShape::Column>& extras) const;
  std::vector<TableShape::Column> extra_columns();
  std::string rows(uint64_t count, bool explicit_ids, bool repeated_tags);
  std::string where(const std::string& condition = "") const;
  uint64_t some_tag();
  std::string explicit_id();
  uint64_t higher_id();
  uint64_t many_rows();

  void insert_one();
  void insert_uncommitted();
  void insert_many();
  void insert_explicit();
  void insert_ignore();
  void replace();
  void upsert();
  void insert_select();
  void load_data();
  void insert_in_bulk();
  void delete_recent();
  void delete_top();
  void delete_many();
  void update_value();
  void update_column();
  void update_id();
  void next_value();
  void change_and_take_back();
  void insert_together();
  void insert_one_id_together();
  void change_shared_rows();

  // In table_moves.cc.
  std::string unused_name();
  void create(const std::string& name);
  void alter(const std::string& clauses);

  void set_counter();
  void truncate();
  void drop();
  void rename();
  void export_and_import();
  void change_table();
  void reorganise();
  void lose_and_regain_id();
  void copy_table();

  Random& random_;
  const bool has_lanes_;
  const bool has_threads_;
  const Vocabulary vocabulary_;
  const Scale scale_;
  const uint32_t connections_;
  const uint64_t length_;
  const size_t table_count_;
  TableDesigner designer_;
  ValueMaker values_;
  std::vector<const Move*> urn_;  // each move of the mix, as often as its weight
  uint64_t serial_ = 0;           // for tags and values, so that no two rows are alike

  // What is left of the scale. Each extreme is reached early, and then not much exceeded.
  uint64_t rows_left_;
  uint64_t repeats_left_;
  bool exports_ = false;

  // Of the generation that is being written.
  std::vector<Step> steps_;
  std::map<std::string, Table> tables_;  // by their names as SQL writes them
  std::set<uint32_t> in_transaction_;
  std::set<uint32_t> with_savepoint_;
  uint32_t connection_ = 1;
  bool on_shared_lane_ = false;
  std::string table_;
};

}  // namespace recount::torture
