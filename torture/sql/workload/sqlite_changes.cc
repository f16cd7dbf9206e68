// The engine's schema changes in SQLite's SQL, and what that has beyond them: tables without
// AUTOINCREMENT, sqlite_sequence, VACUUM, and DDL inside transactions.

#include <array>

#include "torture/sql/workload/table_changes.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

const std::vector<const char*>& sqlite_types() {
  static const std::vector<const char*> types{"bigint", "real", "numeric", "varchar(40)",
                                              "text",   "blob", "date"};
  return types;
}

class SqliteChanges final : public TableChanges {
 public:
  explicit SqliteChanges(Sketch& sketch) : TableChanges(sketch) {
    offer(3, [this] { change_column(sqlite_types()); });
    offer(2, [this] { add_index(random_.one_in(3)); });
    offer(1, [this] { drop_index(); });
    offer(2, [this] { set_counter(); });
    offer(3, [this] { maintain(); });
    offer(2, [this] { rebuild(); });
    offer(1, [this] { drop(); });
    offer(2, [this] { rename(); });
  }

  void draw_one() override {
    if (random_.one_in(4)) sketch_.begin();
    TableChanges::draw_one();
  }

  void create() override {
    sketch_.tables[sketch_.name] = {draw_columns(sqlite_types())};
    sketch_.add_on_table("CREATE TABLE {0} ({1})", definitions());
    if (random_.one_in(2)) add_index(true);
  }

 private:
  std::string definitions() {
    return definitions_of(sketch_.table().shape, random_.one_in(5)
                                                     ? "INTEGER PRIMARY KEY"
                                                     : "INTEGER PRIMARY KEY AUTOINCREMENT");
  }

  void set_counter() {
    const std::string name = words_of(sketch_.name, Grammar::sqlite).at(0).unquoted();
    sketch_.add(fmt::format("UPDATE sqlite_sequence SET seq = {} WHERE name = {}",
                            random_.one_in(3) ? 0 : sketch_.higher_id(),
                            quote_text(name, Grammar::sqlite)));
  }

  void maintain() {
    constexpr std::array kStatements{"VACUUM", "VACUUM", "REINDEX {0}", "ANALYZE {0}",
                                     "PRAGMA incremental_vacuum"};
    sketch_.commit();
    sketch_.add_on_table(random_.pick(kStatements));
  }

  // This is the manual's way to make any other change.
  void rebuild() {
    const std::string copy = sketch_.fresh_name('t');
    sketch_.table().shape = draw_columns(sqlite_types());
    sketch_.begin();
    sketch_.add(fmt::format("CREATE TABLE {} ({})", copy, definitions()));
    sketch_.add_on_table("INSERT INTO {1} (id, u, v) SELECT id, u, v FROM {0}", copy);
    sketch_.add_on_table("DROP TABLE {0}");
    sketch_.add_on_table("ALTER TABLE {1} RENAME TO {0}", copy);
    sketch_.commit();
  }
};

}  // namespace

std::unique_ptr<TableChanges> sqlite_changes(Sketch& sketch) {
  return std::make_unique<SqliteChanges>(sketch);
}

}  // namespace recount::torture
