// Seeded statements for the generations of one directory, all of which a client can parse: the
// moves of RandomRows and, on the engine, those that make, change and remove tables. Its scale says
// how large things get, and whether tables vary at all.

#pragma once

#include <string>
#include <vector>

#include "torture/sql/workload/random_rows.h"
#include "torture/sql/workload/table_design.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

class RandomSql final : public Workload, private RandomRows {
 public:
  using Sketch::Shape;

  RandomSql(Random& draws, const Shape& shape);

  // It never ends. The plan has steps only: how it is crashed is for a search to add.
  std::optional<Plan> next(const Progress& progress) override;

  void expect_event() override { expects_event = true; }
  void ask_for_export() override { exports_ = true; }

  // The tables of a workload without DDL, which the target makes beforehand.
  static std::vector<std::string> fixed_tables(bool are_wanted = true);

 private:
  void learn(const std::string& table_name, const ObservedTable& observed);
  void repeat_one_move();
  void store_and_change();
  std::string free_name();
  void create(const std::string& table_name);
  void alter(const std::string& clauses) { add_on_table("ALTER TABLE {0} {1}", clauses); }

  void set_counter();
  void truncate();
  void drop();
  void rename();
  void write_to_every_table();  // in one transaction
  void export_and_discard();
  void export_and_import();
  void change_table();
  void reorganise();
  void lose_and_regain_id();
  void copy_table();

  const bool has_threads_;
  const uint64_t length_;
  const size_t table_count_;
  TableDesigner designer_;
  Mix mix_;
  uint64_t repeats_left_;
  bool exports_ = false;
};

}  // namespace recount::torture
