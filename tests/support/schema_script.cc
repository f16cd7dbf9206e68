#include "tests/support/schema_script.h"

#include <algorithm>
#include <set>

#include "base/random.h"
#include "base/text.h"

namespace recount::testing {
namespace {

class Drawer {
 public:
  Drawer(uint64_t seed, std::string table, const Flavour& flavour)
      : random_(seed), table_(std::move(table)), flavour_(flavour) {}

  SchemaScript draw() {
    const uint64_t increment = random_.one_in(4) ? random_.between(2, 10) : 1;
    const uint64_t offset = random_.between(1, increment);
    const std::string settings =
        fmt::format("SET auto_increment_increment = {}, auto_increment_offset = {}, sql_mode = {}",
                    increment, offset,
                    any({"DEFAULT", "DEFAULT", "DEFAULT", "DEFAULT", "0", "TRADITIONAL", "2621440",
                         "'NO_AUTO_VALUE_ON_ZERO,STRICT_ALL_TABLES'"}));
    add(settings);
    add("DO LAST_INSERT_ID(0)");
    create();
    insert();
    for (uint64_t left = random_.between(3, 9); left > 0; --left) step();
    if (random_.one_in(2)) probe();
    SchemaScript script{std::exchange(text_, "")};
    add(settings);
    probe();
    script.after_restart = text_;
    return script;
  }

 private:
  std::string any(std::initializer_list<std::string> choices) { return random_.pick(choices); }
  void add(const std::string& statement) { text_ += statement + ";\n"; }
  std::string number(uint64_t low, uint64_t high) {
    return std::to_string(random_.between(low, high));
  }

  std::string integer_type() {
    return any({"TINYINT", "SMALLINT", "MEDIUMINT", "INT", "INT", "BIGINT"}) +
           (random_.one_in(3) ? " UNSIGNED" : "");
  }

  std::string other_type() {
    return any({"INT", "INT", "BIGINT", "INT NOT NULL DEFAULT 7", "VARCHAR(12)",
                "VARCHAR(30) DEFAULT 'x'", "DECIMAL(12,2)"});
  }

  void create() {
    const std::string start = random_.one_in(4) ? " AUTO_INCREMENT = " + number(0, 140) : "";
    std::string id;
    if (!random_.one_in(5)) {
      id_ = "id";
      id = "id " + integer_type() +
           any({" AUTO_INCREMENT PRIMARY KEY, ", " AUTO_INCREMENT PRIMARY KEY, ",
                " AUTO_INCREMENT UNIQUE, ", " AUTO_INCREMENT, KEY (id), ", " NOT NULL DEFAULT 0, ",
                ", "});
    }
    columns_ = {"a"};
    add(fmt::format("CREATE TABLE {} ({}n INT, a INT){}", table_, id, start));
  }

  void step() {
    switch (random_.below(12)) {
      case 0:
      case 1: return insert();
      case 2:
        return add(fmt::format("DELETE FROM {} ORDER BY n DESC LIMIT {}", table_, number(1, 4)));
      case 3: return probe();
      case 4: return expression();
      case 5: return whole_table();
      default: return alter();
    }
  }

  std::string id_value() {
    return any({"NULL", "NULL", "NULL", "0", number(1, 20), number(20, 135)});
  }

  void insert() {
    const bool gives_ids = !id_.empty() && !random_.one_in(3);
    std::vector<std::string> rows;
    for (uint64_t left = random_.between(1, 5); left > 0; --left)
      rows.push_back(fmt::format("({}{})", gives_ids ? id_value() + ", " : "", ++serial_));
    add(fmt::format("INSERT {}INTO {} ({}n) VALUES {}", random_.one_in(4) ? "IGNORE " : "", table_,
                    gives_ids ? id_ + ", " : "", join(rows, ", ")));
  }

  void probe() {
    add(fmt::format("INSERT INTO {} (n) VALUES ({})", table_, ++serial_));
    add(fmt::format("SELECT * FROM {} ORDER BY n", table_));
  }

  std::string value() {
    const std::string id = id_.empty() ? "n" : id_;
    return any({"LAST_INSERT_ID()", "LAST_INSERT_ID() + 1", "LAST_INSERT_ID(" + number(1, 90) + ")",
                "LAST_INSERT_ID(NULL)", "LAST_INSERT_ID(LAST_INSERT_ID() + 2)", id, id + " + 5",
                "@@identity", "CAST('" + number(1, 90) + "' AS UNSIGNED)", "CAST(7.6 AS SIGNED)",
                "IF(n > 3, LAST_INSERT_ID(n), 0)", "@v := n + 1",
                "CASE WHEN n % 2 THEN 1 ELSE n << 1 END"});
  }

  void expression() {
    if (columns_.empty()) return;
    const std::string column = random_.pick(columns_);
    const std::string first = value();
    const std::string second = value();
    if (random_.one_in(4)) {
      add(fmt::format("UPDATE {} SET {} = {} ORDER BY n", table_, column, first));
    } else if (random_.one_in(2) && !id_.empty()) {
      const bool aliased = flavour_.has_row_alias && random_.one_in(2);
      const std::string id = id_value();
      add(fmt::format(
          "INSERT INTO {0} ({1}, n) VALUES ({2}, {3}), ({4}, {5}) {6}ON DUPLICATE KEY UPDATE {1} = "
          "LAST_INSERT_ID({0}.{1}), {7} = {8}",
          table_, id_, id, serial_ + 1, number(1, 4), serial_ + 2, aliased ? "AS new " : "", column,
          aliased ? "new.n" : "VALUES(n)"));
    } else {
      add(fmt::format("INSERT INTO {} (n, {}) VALUES ({}, {}), ({}, {})", table_, column,
                      serial_ + 1, first, serial_ + 2, second));
    }
    serial_ += 2;
    add("SELECT LAST_INSERT_ID()");
  }

  void whole_table() {
    const std::string copy = table_ + "_copy";
    switch (random_.below(7)) {
      // MyISAM's messages depend on flags in its files.
      case 0:
        return add(flavour_.is_innodb ? "OPTIMIZE TABLE " + table_
                                      : "ALTER TABLE " + table_ + " FORCE");
      case 1: return add("CHECK TABLE " + table_);
      case 2: return add(fmt::format("CREATE {}INDEX k ON {} (n)", any({"", "UNIQUE "}), table_));
      case 3: return add("DROP INDEX k ON " + table_);
      case 4: return add(fmt::format("SELECT _rowid FROM {} ORDER BY n", table_));
      default: break;
    }
    const std::string selected = id_.empty() || random_.one_in(2) ? "n" : id_ + " AS id, n";
    const std::string start = random_.one_in(3) ? " AUTO_INCREMENT = " + number(1, 60) : "";
    add(fmt::format(
        "CREATE TABLE {} (id INT AUTO_INCREMENT PRIMARY KEY, a INT){} SELECT {} FROM {} ORDER BY n",
        copy, start, selected, table_));
    add(fmt::format("RENAME TABLE {0} TO {0}_old, {1} TO {0}", table_, copy));
    add(fmt::format("DROP TABLE {}_old", table_));
    id_ = "id";
    columns_ = {"a"};
  }

  std::string position() { return any({"", "", "", " FIRST", " AFTER n"}); }
  std::string new_name() { return "c" + std::to_string(++serial_); }

  std::string id_clause() {
    if (id_.empty()) {
      id_ = new_name();
      const std::string type = integer_type();
      const std::string key = any({"PRIMARY KEY", "UNIQUE"});
      return fmt::format("ADD {} {} AUTO_INCREMENT {}{}", id_, type, key, position());
    }
    const std::string old = id_;
    const std::string type = integer_type();
    switch (random_.below(10)) {
      case 0: return "DROP COLUMN " + std::exchange(id_, "");
      case 1: return fmt::format("MODIFY {} {} NOT NULL", id_, type);
      case 2: return fmt::format("ADD PRIMARY KEY ({})", id_);
      case 3: return fmt::format("DROP PRIMARY KEY, ADD {} ({})", any({"UNIQUE", "KEY"}), id_);
      case 4: return fmt::format("MODIFY {0} {1} AUTO_INCREMENT, ADD UNIQUE ({0})", id_, type);
      case 5:
        id_ = new_name();
        return fmt::format("CHANGE {} {} {} NOT NULL AUTO_INCREMENT", old, id_, type);
      default: return fmt::format("MODIFY {} {} NOT NULL AUTO_INCREMENT{}", id_, type, position());
    }
  }

  std::string column_clause() {
    const std::string type = other_type();
    if (columns_.empty() || random_.one_in(3))
      return fmt::format("ADD COLUMN {} {}{}", *columns_.insert(new_name()).first, type,
                         position());
    const std::string column = random_.pick(columns_);
    switch (random_.below(6)) {
      case 0: columns_.erase(column); return "DROP " + column;
      case 1: return fmt::format("ALTER {} SET DEFAULT {}", column, number(1, 9));
      case 2: return fmt::format("ADD {} ({})", any({"KEY", "KEY", "UNIQUE"}), column);
      case 3: break;
      default: return fmt::format("MODIFY {} {}{}", column, type, position());
    }
    columns_.erase(column);
    const std::string name = *columns_.insert(new_name()).first;
    return flavour_.renames_columns ? fmt::format("RENAME COLUMN {} TO {}", column, name)
                                    : fmt::format("CHANGE {} {} {}", column, name, type);
  }

  void alter() {
    std::vector<std::string> clauses;
    if (random_.one_in(2)) clauses.push_back(id_clause());
    if (random_.one_in(2)) clauses.push_back(column_clause());
    if (random_.one_in(3))
      clauses.push_back("AUTO_INCREMENT = " + any({"0", "1", number(2, 30), number(100, 300)}));
    if (clauses.empty() || random_.one_in(6))
      clauses.push_back(
          any({"FORCE", flavour_.is_innodb ? "ENGINE = InnoDB" : "FORCE", "COMMENT 'c'"}));
    if (random_.one_in(5))
      clauses.push_back("ALGORITHM = " +
                        any({"COPY", "COPY", flavour_.is_innodb ? "INPLACE" : "DEFAULT"}));
    add(fmt::format("ALTER TABLE {} {}", table_, join(clauses, ", ")));
  }

  Random random_;
  const std::string table_;
  const Flavour flavour_;
  std::string text_;
  std::string id_;  // the column that is the id, or could become it; empty if there is none
  std::set<std::string> columns_;  // but for that one and `n`
  uint64_t serial_ = 0;
};

}  // namespace

SchemaScript draw_schema_script(uint64_t seed, const std::string& table, const Flavour& flavour) {
  return Drawer(seed, table, flavour).draw();
}

}  // namespace recount::testing
