// Statements that make, change and remove tables and sequences on a real server. There is one kind
// for each grammar. Each statement is about the sketch's table in hand, and changes the sketch as
// it would the database.

#pragma once

#include <functional>
#include <memory>

#include "torture/sql/workload/sketch.h"

namespace recount::torture {

class TableChanges {
 public:
  explicit TableChanges(Sketch& sketch)
      : sketch_(sketch), random_(sketch.random), mix_(random_, 4) {}
  virtual ~TableChanges() = default;

  virtual void create() = 0;  // under the name in hand
  virtual void draw_one() { mix_.draw_one(); }
  // Takes a value of a sequence, or changes one. Nothing where there are none.
  virtual void use_sequence() {}

 protected:
  void offer(uint64_t weight, const std::function<void()>& move) { mix_.offer(weight, move); }

  void alter(const std::string& clauses) { sketch_.add_on_table("ALTER TABLE {0} {1}", clauses); }
  uint64_t first_id(uint64_t maximum);  // 1, or now and then near a boundary

  // In SQL that all of them take.
  void drop();
  void rename();

  // For PostgreSQL and SQLite, whose keys are statements of their own.
  TableShape draw_columns(const std::vector<const char*>& types);  // with an id, and no keys
  static std::string definitions_of(const TableShape& shape, const std::string& id);
  void change_column(const std::vector<const char*>& types);
  void add_index(bool is_unique, std::string_view how = "");
  void drop_index();

  Sketch& sketch_;
  Random& random_;

 private:
  Mix mix_;
};

std::unique_ptr<TableChanges> mysql_changes(Sketch& sketch);
std::unique_ptr<TableChanges> postgres_changes(Sketch& sketch);
std::unique_ptr<TableChanges> sqlite_changes(Sketch& sketch);

}  // namespace recount::torture
