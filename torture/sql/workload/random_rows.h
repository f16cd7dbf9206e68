// Seeded statements that change rows, for every workload and in every grammar. Each is about the
// table in hand. Our own tables have the columns that table_design.h names, and their rows are
// found again by the tag `u`. A user's table may have any shape, so there the top rows are the ones
// changed.

#pragma once

#include "torture/sql/workload/sketch.h"
#include "torture/sql/workload/values.h"

namespace recount::torture {

class RandomRows : public Sketch {
 public:
  RandomRows(Random& draws, const Shape& shape, Purpose purpose);
  RandomRows(const RandomRows&) = delete;  // a mix refers to it
  RandomRows& operator=(const RandomRows&) = delete;

  // Each offers those of its moves that fit the target and the tables.
  void offer_plain_moves(Mix& mix);
  void offer_varied_moves(Mix& mix);

  // "t (a, b) VALUES …". With `repeats`, some of the rows may be duplicates.
  std::string rows(RowStyle style, uint64_t count, bool explicit_ids = false, bool repeats = false);

  void insert(uint64_t count, bool repeats = false);
  void insert_one() { insert(1); }
  bool wants_bulk() const { return rows_left_ > 0; }  // to reach its scale
  void insert_in_bulk();
  void insert_together();
  void delete_top();
  void delete_many();
  void update_value();
  void update_id();
  void checkpoint() { add("CHECKPOINT"); }

  Plan finish_plan();

  bool expects_event = false;  // at the end of this plan

 private:
  using Column = TableShape::Column;

  // If not, only the plainest statements are made, and none of them fails.
  bool may_fail() const { return vocabulary.mysql_rows || !is_parsed; }
  bool commits_implicitly() const { return vocabulary.mysql_rows && is_parsed; }
  std::vector<uint64_t>& tags() { return table().tags[lane()]; }
  uint64_t some_tag() { return tags().empty() ? serial : random.pick(tags()); }
  RowStyle draw_style();
  std::vector<Column> columns_for(RowStyle style, bool with_id);
  std::string explicit_id();
  std::string extra_value(const Column& column);
  std::string own_value(const Column& column, bool repeats);
  std::optional<std::string> parent_value(const Column& column);
  std::string users_value(const Column& column, RowStyle style);
  std::string where(const std::string& condition = "") const;
  std::string id_or_key();
  std::string on_top_rows(uint64_t count);  // the end of an UPDATE or a DELETE
  void insert_parents(size_t depth);
  void load(uint64_t count);
  void part_counters_from_rows();

  void insert_uncommitted();
  void insert_many();
  void insert_explicit();
  void insert_ignore();
  void replace();
  void upsert();
  void insert_select();
  void copy_rows(const char* verb, const std::string& source, uint64_t limit);
  void race_for_ids();
  void load_data() { load(random.between(1, 12)); }
  void delete_recent();
  void update_column();
  void next_value() { add_on_table("SELECT nextval('{0}_id_seq')"); }
  void begin_anew();
  void set_increment();
  void flush();
  void second_passes() { add("DO SLEEP(1)"); }
  void change_and_take_back();
  void insert_one_id_together();
  void change_shared_rows();

  const uint32_t threads_;
  ValueMaker odd_values_;
  bool repeats_surely_ = false;
  uint64_t long_values_left_ = 3;
  uint64_t rows_left_;  // each extreme is reached early, and then not much exceeded
};

}  // namespace recount::torture
