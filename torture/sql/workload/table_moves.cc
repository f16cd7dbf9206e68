// The statements of a random workload that make, change and remove tables.

#include <array>

#include "base/text.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::torture {

// Some are the start of others, and some would not do for a file.
std::string RandomSql::unused_name() {
  constexpr std::array kUsual{"orders", "items", "events"};
  constexpr std::array kOdd{"`naïve.name/😀`", "`it``s`", "Orders"};
  if (scale_.is_varied && random_.one_in(16)) {
    std::string name = random_.one_in(4) ? std::string(64, 'n') : random_.pick(kOdd);
    if (!tables_.contains(name)) return name;
  }
  for (size_t i = 0;; ++i) {
    std::string name = i < kUsual.size() ? kUsual[i] : fmt::format("t{}", i);
    if (!tables_.contains(name)) return name;
  }
}

void RandomSql::create(const std::string& name) {
  Table& made = tables_[name] = {designer_.draw_table()};
  if (random_.one_in(4)) {
    made.next = random_.between(2, std::min<uint64_t>(500, made.shape.id_maximum() / 2));
  } else if (scale_.is_varied && random_.one_in(2)) {
    made.next = near_a_boundary(random_, made.shape.id_maximum());
  }
  add(fmt::format("CREATE TABLE {} ({}){}", name, TableDesigner::definitions_of(made.shape),
                  made.next > 1 ? fmt::format(" AUTO_INCREMENT = {}", made.next) : ""));
}

void RandomSql::alter(const std::string& clauses) {
  add(fmt::format("ALTER TABLE {} {}", table_, clauses));
}

void RandomSql::set_counter() {
  end_transactions();
  alter(fmt::format("AUTO_INCREMENT = {}", random_.one_in(2) ? 1 : higher_id()));
}

void RandomSql::truncate() {
  end_transactions();
  add("TRUNCATE TABLE " + table_);
  table() = {table().shape};
}

void RandomSql::drop() {
  end_transactions();
  const std::string other = scale_.is_varied ? random_.pick(tables_).first : table_;
  const bool drops_both = other != table_ && random_.one_in(2);
  add(fmt::format("DROP TABLE {}{}", table_, drops_both ? ", " + other : ""));
  create(table_);
  if (drops_both) create(other);
}

void RandomSql::rename() {
  end_transactions();
  const std::string other = random_.one_in(3) ? unused_name() : random_.pick(tables_).first;
  if (other == table_) return;
  if (tables_.contains(other)) {
    add(fmt::format("RENAME TABLE {0} TO spare, {1} TO {0}, spare TO {1}", table_, other));
    std::swap(table(), tables_[other]);
    return;
  }
  if (scale_.is_varied && random_.one_in(2)) {
    alter(fmt::format("{}, RENAME TO {}", designer_.change_columns(table().shape), other));
  } else {
    add(fmt::format("RENAME TABLE {} TO {}", table_, other));
  }
  tables_[other] = table();
  tables_.erase(std::exchange(table_, other));
}

void RandomSql::export_and_import() {
  // An export that had to wait would fail, and the import then find some older one.
  end_every_transaction();
  add(fmt::format("FLUSH TABLES {} FOR EXPORT", table_));
  add("UNLOCK TABLES");
  alter("DISCARD TABLESPACE");
  alter("IMPORT TABLESPACE");
}

void RandomSql::change_table() {
  constexpr std::array kChanges{&TableDesigner::change_columns, &TableDesigner::change_keys,
                                &TableDesigner::change_id_type};
  end_transactions();
  std::vector<std::string> clauses;
  const size_t first = random_.below(kChanges.size());
  do {
    clauses.push_back(
        (designer_.*kChanges[(first + clauses.size()) % kChanges.size()])(table().shape));
  } while (clauses.size() < kChanges.size() && random_.one_in(4));
  if (random_.one_in(8)) clauses.push_back(fmt::format("AUTO_INCREMENT = {}", higher_id()));
  if (random_.one_in(4)) clauses.emplace_back("ALGORITHM = COPY");
  alter(join(clauses, ", "));
}

// With threads, these run while others write to the table.
void RandomSql::reorganise() {
  constexpr std::array kRebuilds{"FORCE", "ENGINE = InnoDB", "FORCE, ALGORITHM = COPY"};
  end_transactions();
  if (random_.one_in(2)) return alter(designer_.change_keys(table().shape));
  random_.one_in(4) ? add("OPTIMIZE TABLE " + table_) : alter(random_.pick(kRebuilds));
}

void RandomSql::lose_and_regain_id() {
  end_transactions();
  alter(designer_.lose_id(table().shape));
  alter(designer_.regain_id(table().shape));
}

// The copy takes the place of another table, or of its source.
void RandomSql::copy_table() {
  end_transactions();
  const std::string source = random_.pick(tables_).first;
  Table copy = tables_.at(source);
  if (random_.one_in(3)) {
    add(fmt::format("CREATE TABLE copy LIKE {}", source));
    copy = {copy.shape};
  } else {
    copy.shape = designer_.draw_table();
    add(fmt::format("CREATE TABLE copy ({}) SELECT {}u, v FROM {}",
                    TableDesigner::definitions_of(copy.shape), has_lanes_ ? "lane, " : "", source));
  }
  add("DROP TABLE " + table_);
  add("RENAME TABLE copy TO " + table_);
  table() = std::move(copy);
}

}  // namespace recount::torture
