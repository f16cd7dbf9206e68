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

const std::vector<RandomSql::Move>& RandomSql::moves() {
  static const std::vector<Move> all{
      {&RandomSql::insert_one, 4},
      {&RandomSql::insert_uncommitted, 4},
      {&RandomSql::insert_many, 3},
      {&RandomSql::delete_recent, 3},
      {&RandomSql::update_value, 1},
      {&RandomSql::begin, 2},
      {&RandomSql::commit, 2},
      {&RandomSql::roll_back, 2},
      {&RandomSql::next_value, 3, &Vocabulary::sequences},
      {&RandomSql::checkpoint, 1, &Vocabulary::sequences},
      {&RandomSql::insert_explicit, 2, &Vocabulary::mysql_rows},
      {&RandomSql::insert_ignore, 2, &Vocabulary::mysql_rows},
      {&RandomSql::replace, 2, &Vocabulary::mysql_rows},
      {&RandomSql::upsert, 2, &Vocabulary::mysql_rows},
      {&RandomSql::insert_select, 3, &Vocabulary::mysql_rows},
      {&RandomSql::delete_top, 3, &Vocabulary::mysql_rows},
      {&RandomSql::update_id, 2, &Vocabulary::mysql_rows},
      {&RandomSql::savepoint, 2, &Vocabulary::mysql_rows},
      {&RandomSql::set_increment, 1, &Vocabulary::mysql_rows},
      {&RandomSql::flush, 1, &Vocabulary::mysql_rows},
      {&RandomSql::load_data, 2, &Vocabulary::whole_engine},
      {&RandomSql::checkpoint, 3, &Vocabulary::whole_engine},
      {&RandomSql::second_passes, 1, &Vocabulary::whole_engine},
      {&RandomSql::set_counter, 1, &Vocabulary::whole_engine},
      {&RandomSql::truncate, 1, &Vocabulary::whole_engine},
      {&RandomSql::drop, 1, &Vocabulary::whole_engine},
      {&RandomSql::rename, 1, &Vocabulary::whole_engine},
      {&RandomSql::export_and_import, 1, &Vocabulary::whole_engine},
      {&RandomSql::delete_many, 1, nullptr, true},
      {&RandomSql::update_column, 2, nullptr, true},
      {&RandomSql::change_and_take_back, 3, nullptr, true},
      {&RandomSql::insert_one_id_together, 1, &Vocabulary::mysql_rows, true},
      {&RandomSql::change_shared_rows, 2, &Vocabulary::mysql_rows, true},
      {&RandomSql::change_table, 2, &Vocabulary::whole_engine, true},
      {&RandomSql::reorganise, 1, &Vocabulary::whole_engine, true},
      {&RandomSql::lose_and_regain_id, 1, &Vocabulary::whole_engine, true},
      {&RandomSql::copy_table, 1, &Vocabulary::whole_engine, true},
  };
  return all;
}

RandomSql::RandomSql(Random& random, const Shape& shape)
    : random_(random),
      has_lanes_(shape.has_lanes),
      has_threads_(shape.threads > 1),
      vocabulary_(shape.vocabulary),
      scale_(shape.scale),
      connections_(std::min(
          vocabulary_.max_connections,
          shape.threads > 1 ? shape.threads : static_cast<uint32_t>(random.between(1, 3)))),
      length_(scale_.has_large_tables()
                  ? kStatementsOnLargeTables
                  : (uint64_t{6} << random.below(4)) * (shape.threads + 1) / 2),
      table_count_(std::max(random.between(1, kUsualTables), scale_.tables)),
      designer_(random, scale_, has_lanes_),
      values_(random, scale_.value_bytes),
      rows_left_(scale_.rows + scale_.rows / 2),
      repeats_left_(scale_.repeats) {
  for (const Move& move : moves()) {
    if (move.needs_variety && !scale_.is_varied) continue;
    // Plain inserts are always there, and the next two kinds mostly.
    const ptrdiff_t rank = &move - moves().data();
    const bool in_mix = rank == 0 || !random.one_in(rank <= 2 ? 5 : 2);
    if (in_mix && (move.needs == nullptr || vocabulary_.*move.needs))
      urn_.insert(urn_.end(), move.weight * random.between(1, 3), &move);
  }
}

std::optional<Plan> RandomSql::next(const Progress& progress) {
  tables_.clear();
  in_transaction_.clear();
  with_savepoint_.clear();
  connection_ = 1;
  for (const auto& [name, observed] : progress.baseline.tables) learn(as_written(name), observed);
  while (vocabulary_.whole_engine && tables_.size() < table_count_) {
    create(table_ = unused_name());
    // Or else most of many tables would stay empty, and a long value might never be written.
    if (scale_.tables > 0 || scale_.value_bytes > 0) insert_one();
  }
  for (uint64_t left = random_.between(1, length_); left > 0; --left) {
    pick_connection_and_table();
    if (repeats_left_ > 0 && random_.one_in(left)) repeat_one_move();
    if (rows_left_ > 0 && random_.one_in(left)) insert_in_bulk();
    if (has_threads_ && scale_.is_varied && random_.one_in(8)) insert_together();
    (this->*random_.pick(urn_)->make)();
  }
  if (vocabulary_.whole_engine && scale_.is_large() && !random_.one_in(3)) store_and_change();
  if (std::exchange(exports_, false)) {
    table_ = random_.pick(tables_).first;
    export_and_import();
  }
  return Plan{.steps = std::exchange(steps_, {})};
}

// A crash may have come between two statements that belong together. This adds what mends that.
void RandomSql::learn(const std::string& name, const ObservedTable& observed) {
  if (observed.discarded || name == "copy") return add("DROP TABLE " + name);
  table_ = name;
  Table& known = tables_[name] = {observed.definition.value_or(designer_.basic_table()),
                                  observed.next.value_or(1)};
  for (const Row& row : observed.rows) {
    const std::vector<std::string> values = split(row.text, ',');
    if (const auto tag = parse_unsigned(trim(values[values.size() - 2])))
      known.tags[row.lane].push_back(*tag);
  }
  if (!vocabulary_.whole_engine || !scale_.is_varied) return;
  if (!known.shape.id_position()) return alter(designer_.regain_id(known.shape));
  // A table whose ids have run out has nothing more to show.
  if (!observed.next && random_.one_in(2)) random_.one_in(2) ? truncate() : change_table();
}

void RandomSql::pick_connection_and_table() {
  connection_ = static_cast<uint32_t>(random_.between(1, connections_));
  table_ = random_.pick(tables_).first;
}

// Each of these uses up one kind of number: positions and segments, versions, or the ids of tables.
// The table that is made afterwards has the highest.
void RandomSql::repeat_one_move() {
  constexpr std::array kOnEngine{&RandomSql::insert_one,  &RandomSql::update_id,
                                 &RandomSql::truncate,    &RandomSql::truncate,
                                 &RandomSql::set_counter, &RandomSql::drop};
  const Make make = vocabulary_.whole_engine ? random_.pick(kOnEngine) : &RandomSql::insert_one;
  // A statement in a transaction, or one that has to wait for it, uses up nothing.
  commit();
  end_every_transaction();
  for (; repeats_left_ > 0; --repeats_left_) (this->*make)();
  if (vocabulary_.whole_engine) create(table_ = unused_name());
}

// What is large should go through all of a table's life: from the log into the dictionary, and out
// of that again. The mix alone would seldom get there in the few generations that it has.
void RandomSql::store_and_change() {
  constexpr std::array kChanges{&RandomSql::drop,         &RandomSql::drop,
                                &RandomSql::truncate,     &RandomSql::delete_many,
                                &RandomSql::update_value, &RandomSql::change_table,
                                &RandomSql::insert_one,   &RandomSql::delete_top};
  commit();
  checkpoint();
  (this->*random_.pick(kChanges))();
  if (!random_.one_in(3)) checkpoint();
}

void RandomSql::add(std::string sql) {
  steps_.push_back({std::to_string(connection_), std::move(sql),
                    on_shared_lane_ ? std::optional(lane()) : std::nullopt});
}

// DDL would wait for them. Now and then it is left to, and its own connection's always commits.
void RandomSql::end_transactions() {
  const uint32_t own = connection_;
  in_transaction_.erase(own);
  if (random_.one_in(16)) return;
  while (!in_transaction_.empty()) {
    connection_ = *in_transaction_.begin();
    random_.one_in(3) ? roll_back() : commit();
  }
  connection_ = own;
}

void RandomSql::end_every_transaction() {
  do {
    end_transactions();
  } while (!in_transaction_.empty());
}

// Only in MySQL does BEGIN commit a transaction that is open.
void RandomSql::begin() {
  if (!in_transaction_.insert(connection_).second && !vocabulary_.mysql_rows) return commit();
  with_savepoint_.erase(connection_);
  add("BEGIN");
}

void RandomSql::commit() {
  if (in_transaction_.erase(connection_) > 0) add("COMMIT");
}

void RandomSql::roll_back() {
  if (in_transaction_.erase(connection_) > 0) add("ROLLBACK");
}

void RandomSql::savepoint() {
  if (!in_transaction_.contains(connection_)) return begin();
  add(with_savepoint_.insert(connection_).second ? "SAVEPOINT s" : "ROLLBACK TO SAVEPOINT s");
}

void RandomSql::set_increment() {
  constexpr std::array<uint64_t, 5> kIncrements{1, 2, 3, 10, 50};
  constexpr uint64_t kLargest = 65'535;
  const uint64_t increment = scale_.is_varied && random_.one_in(4)
                                 ? near_a_boundary(random_, kLargest)
                                 : random_.pick(kIncrements);
  add(fmt::format("SET auto_increment_increment = {}, auto_increment_offset = {}", increment,
                  random_.between(1, increment)));
}

void RandomSql::flush() {
  in_transaction_.erase(connection_);
  add("FLUSH ENGINE LOGS");
}

void RandomSql::checkpoint() { add("CHECKPOINT"); }
void RandomSql::second_passes() { add("DO SLEEP(1)"); }

}  // namespace recount::torture
