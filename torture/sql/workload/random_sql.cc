#include "torture/sql/workload/random_sql.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql/syntax/lexer.h"

namespace recount::torture {
namespace {

constexpr uint64_t kUsualTables = 3;
constexpr uint64_t kStatementsOnLargeTables = 6;

std::string as_written(const std::string& name) {
  const bool is_bare = std::all_of(name.begin(), name.end(), [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
  });
  return is_bare ? name : sql::quote_name(name);
}

}  // namespace

std::vector<std::string> RandomSql::fixed_tables(bool are_wanted) {
  return are_wanted ? std::vector<std::string>{"orders", "items"} : std::vector<std::string>();
}

RandomSql::RandomSql(Random& draws, const Shape& shape)
    : RandomRows(draws, shape, Purpose::parsed),
      has_threads_(shape.threads > 1),
      length_(scale.has_large_tables()
                  ? kStatementsOnLargeTables
                  : (uint64_t{6} << random.below(4)) * (shape.threads + 1) / 2),
      table_count_(std::max(random.between(1, kUsualTables), scale.tables)),
      designer_(random, scale, has_lanes),
      mix_(random, 2),
      repeats_left_(scale.repeats) {
  const auto offer = [&](uint64_t weight, void (RandomSql::*move)()) {
    mix_.offer(
        weight, [this, move] { (this->*move)(); }, vocabulary.whole_engine);
  };
  offer_plain_moves(mix_);
  for (const auto move : {&RandomSql::set_counter, &RandomSql::truncate, &RandomSql::drop,
                          &RandomSql::rename, &RandomSql::export_and_import})
    offer(1, move);
  if (!scale.is_varied) return;
  offer_varied_moves(mix_);
  offer(2, &RandomSql::change_table);
  for (const auto move : {&RandomSql::reorganise, &RandomSql::lose_and_regain_id,
                          &RandomSql::copy_table, &RandomSql::write_to_every_table})
    offer(1, move);
}

std::optional<Plan> RandomSql::next(const Progress& progress) {
  tables.clear();
  for (const auto& [table_name, observed] : progress.baseline.tables)
    learn(as_written(table_name), observed);
  while (vocabulary.whole_engine && tables.size() < table_count_) {
    create(name = free_name());
    // Or else most of many tables would stay empty, and a long value might never be written.
    if (scale.tables > 0 || scale.value_bytes > 0) insert_one();
  }
  for (uint64_t left = random.between(1, length_); left > 0; --left) {
    pick_connection_and_table();
    if (repeats_left_ > 0 && random.one_in(left)) repeat_one_move();
    if (wants_bulk() && random.one_in(left)) insert_in_bulk();
    if (has_threads_ && scale.is_varied && random.one_in(8)) insert_together();
    mix_.draw_one();
  }
  if (vocabulary.whole_engine && scale.is_large() && !random.one_in(3)) store_and_change();
  if (scale.tables > 0) write_to_every_table();
  if (std::exchange(exports_, false)) {
    name = random.pick(tables).first;
    export_and_import();
  } else if (vocabulary.whole_engine && random.one_in(12)) {
    // The import comes after the crash, which the export has to survive.
    name = random.pick(tables).first;
    export_and_discard();
  }
  return finish_plan();
}

// A crash may have come between two statements that belong together. This adds what mends that.
void RandomSql::learn(const std::string& table_name, const ObservedTable& observed) {
  if (observed.discarded) add(fmt::format("ALTER TABLE {} IMPORT TABLESPACE", table_name));
  if (observed.discarded || table_name == "copy") return add("DROP TABLE " + table_name);
  name = table_name;
  SketchedTable& known = tables[table_name] = {
      observed.definition.value_or(designer_.basic_table()), observed.next.value_or(1)};
  known.learn_tags(observed.rows);
  if (!vocabulary.whole_engine || !scale.is_varied) return;
  if (!known.shape.id_position()) return alter(designer_.regain_id(known.shape));
  // A table whose ids have run out has nothing more to show.
  if (!observed.next && random.one_in(2)) random.one_in(2) ? truncate() : change_table();
}

// Each of these uses up one kind of number: positions and segments, versions, or the ids of tables.
// The table that is made afterwards has the highest.
void RandomSql::repeat_one_move() {
  constexpr std::array<void (RandomSql::*)(), 6> kOnEngine{
      &RandomSql::insert_one, &RandomSql::update_id,   &RandomSql::truncate,
      &RandomSql::truncate,   &RandomSql::set_counter, &RandomSql::drop};
  const auto make = vocabulary.whole_engine ? random.pick(kOnEngine) : kOnEngine.front();
  // A statement in a transaction, or one that has to wait for it, uses up nothing.
  commit();
  surely_end_other_transactions();
  for (; repeats_left_ > 0; --repeats_left_) (this->*make)();
  if (vocabulary.whole_engine) create(name = free_name());
}

// What is large should go through all of a table's life: from the log into the dictionary, and out
// of that again. The mix alone would seldom get there in the few generations that it has.
void RandomSql::store_and_change() {
  constexpr std::array<void (RandomSql::*)(), 8> kChanges{
      &RandomSql::drop,        &RandomSql::drop,         &RandomSql::truncate,
      &RandomSql::delete_many, &RandomSql::update_value, &RandomSql::change_table,
      &RandomSql::insert_one,  &RandomSql::delete_top};
  commit();
  checkpoint();
  (this->*random.pick(kChanges))();
  if (!random.one_in(3)) checkpoint();
}

// Some are the start of others, and some would not do for a file.
std::string RandomSql::free_name() {
  constexpr std::array kUsual{"orders", "items", "events"};
  constexpr std::array kOdd{"`naïve.name/😀`", "`it``s`", "Orders"};
  if (scale.is_varied && random.one_in(16)) {
    std::string table_name = random.one_in(4) ? std::string(64, 'n') : random.pick(kOdd);
    if (!tables.contains(table_name)) return table_name;
  }
  for (size_t i = 0;; ++i) {
    std::string table_name = i < kUsual.size() ? kUsual[i] : fmt::format("t{}", i);
    if (!tables.contains(table_name)) return table_name;
  }
}

void RandomSql::create(const std::string& table_name) {
  SketchedTable& made = tables[table_name] = {designer_.draw_table()};
  if (random.one_in(4)) {
    made.next = random.between(2, std::min<uint64_t>(500, made.shape.id_maximum() / 2));
  } else if (scale.is_varied && random.one_in(2)) {
    made.next = near_a_boundary(random, made.shape.id_maximum());
  }
  add(fmt::format("CREATE TABLE {} ({}){}", table_name, TableDesigner::definitions_of(made.shape),
                  made.next > 1 ? fmt::format(" AUTO_INCREMENT = {}", made.next) : ""));
}

void RandomSql::set_counter() {
  end_other_transactions();
  alter(fmt::format("AUTO_INCREMENT = {}", random.one_in(2) ? 1 : higher_id()));
}

void RandomSql::truncate() {
  end_other_transactions();
  add("TRUNCATE TABLE " + name);
  table() = {table().shape};
}

void RandomSql::drop() {
  end_other_transactions();
  const std::string other = scale.is_varied ? random.pick(tables).first : name;
  const bool drops_both = other != name && random.one_in(2);
  add(fmt::format("DROP TABLE {}{}", name, drops_both ? ", " + other : ""));
  create(name);
  if (drops_both) create(other);
}

void RandomSql::rename() {
  end_other_transactions();
  const std::string other = random.one_in(3) ? free_name() : random.pick(tables).first;
  if (other == name) return;
  if (tables.contains(other)) {
    add(fmt::format("RENAME TABLE {0} TO spare, {1} TO {0}, spare TO {1}", name, other));
    std::swap(table(), tables[other]);
    return;
  }
  if (scale.is_varied && random.one_in(2)) {
    alter(fmt::format("{}, RENAME TO {}", designer_.change_columns(table().shape), other));
  } else {
    add(fmt::format("RENAME TABLE {} TO {}", name, other));
  }
  tables[other] = table();
  tables.erase(std::exchange(name, other));
}

void RandomSql::write_to_every_table() {
  if (!is_in_transaction()) begin();
  for (const auto& entry : tables) {
    name = entry.first;
    insert_one();
  }
  commit();
}

void RandomSql::export_and_discard() {
  // An export that had to wait would fail, and the import then find some older one.
  surely_end_other_transactions();
  add(fmt::format("FLUSH TABLES {} FOR EXPORT", name));
  add("UNLOCK TABLES");
  alter("DISCARD TABLESPACE");
}

void RandomSql::export_and_import() {
  export_and_discard();
  alter("IMPORT TABLESPACE");
}

void RandomSql::change_table() {
  constexpr std::array kChanges{&TableDesigner::change_columns, &TableDesigner::change_keys,
                                &TableDesigner::change_id_type};
  end_other_transactions();
  std::vector<std::string> clauses;
  const size_t first = random.below(kChanges.size());
  do {
    clauses.push_back(
        (designer_.*kChanges[(first + clauses.size()) % kChanges.size()])(table().shape));
  } while (clauses.size() < kChanges.size() && random.one_in(4));
  if (random.one_in(8)) clauses.push_back(fmt::format("AUTO_INCREMENT = {}", higher_id()));
  if (random.one_in(4)) clauses.emplace_back("ALGORITHM = COPY");
  alter(join(clauses, ", "));
}

// With threads, these run while others write to the table.
void RandomSql::reorganise() {
  constexpr std::array kRebuilds{"FORCE", "ENGINE = InnoDB", "FORCE, ALGORITHM = COPY"};
  end_other_transactions();
  if (random.one_in(2)) return alter(designer_.change_keys(table().shape));
  random.one_in(4) ? add("OPTIMIZE TABLE " + name) : alter(random.pick(kRebuilds));
}

void RandomSql::lose_and_regain_id() {
  end_other_transactions();
  alter(designer_.lose_id(table().shape));
  alter(designer_.regain_id(table().shape));
}

// The copy takes the place of another table, or of its source.
void RandomSql::copy_table() {
  end_other_transactions();
  const std::string source = random.pick(tables).first;
  SketchedTable copy = tables.at(source);
  if (random.one_in(3)) {
    add(fmt::format("CREATE TABLE copy LIKE {}", source));
    copy = {copy.shape};
  } else {
    copy.shape = designer_.draw_table();
    add(fmt::format("CREATE TABLE copy ({}) SELECT {}u, v FROM {}",
                    TableDesigner::definitions_of(copy.shape), has_lanes ? "lane, " : "", source));
  }
  add("DROP TABLE " + name);
  add("RENAME TABLE copy TO " + name);
  table() = std::move(copy);
}

}  // namespace recount::torture
