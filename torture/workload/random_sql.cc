#include "torture/workload/random_sql.h"

#include <algorithm>

#include "base/text.h"
#include "torture/workload/load_file.h"

namespace recount::torture {
namespace {

const std::vector<std::string> kNames{"orders", "items", "events"};

}  // namespace

const std::vector<std::string>& RandomSql::fixed_tables() {
  static const std::vector<std::string> tables(kNames.begin(), kNames.begin() + 2);
  return tables;
}

bool RandomSql::could_send_to_server(std::string sql) {
  static const std::vector<std::string> known = split(
      "AND BEGIN BY CHECKPOINT COMMIT DELETE DESC DUPLICATE ENGINE FLUSH FROM IF IGNORE INSERT "
      "INTO "
      "KEY LIMIT LOGS NULL ON ORDER REPLACE ROLLBACK SAVEPOINT SELECT SET TO UPDATE VALUES WHERE "
      "auto_increment_increment auto_increment_offset id items lane nextval orders s u v "
      "'items_id_seq' 'orders_id_seq'",
      ' ');
  std::replace_if(
      sql.begin(), sql.end(),
      [](char c) { return std::string_view("(),=>").find(c) != std::string_view::npos; }, ' ');
  const std::vector<std::string> words = split(sql, ' ');
  return std::all_of(words.begin(), words.end(), [](const std::string& word) {
    return word.empty() || parse_unsigned(word) || std::count(known.begin(), known.end(), word) > 0;
  });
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
  };
  return all;
}

RandomSql::RandomSql(Random& random, const Shape& shape)
    : random_(random),
      has_lanes_(shape.has_lanes),
      vocabulary_(shape.vocabulary),
      connections_(std::min(
          vocabulary_.max_connections,
          shape.threads > 1 ? shape.threads : static_cast<uint32_t>(random.between(1, 3)))),
      length_((uint64_t{6} << random.below(4)) * (shape.threads + 1) / 2),
      table_count_(random.between(1, kNames.size())) {
  for (const Move& move : moves()) {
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
  for (const auto& [name, observed] : progress.baseline.tables) {
    if (observed.discarded) {
      add("DROP TABLE " + name);
      continue;
    }
    Table& known = tables_[name] = {.next = observed.next.value_or(1)};
    for (const Row& row : observed.rows) {
      const std::vector<std::string> values = split(row.text, ',');
      if (const auto tag = parse_unsigned(trim(values[values.size() - 2])))
        known.tags[row.lane].push_back(*tag);
    }
  }
  for (size_t i = 0; vocabulary_.whole_engine && tables_.size() < table_count_; ++i) {
    if (!tables_.contains(kNames[i])) create(kNames[i]);
  }
  for (uint64_t left = random_.between(1, length_); left > 0; --left) {
    connection_ = static_cast<uint32_t>(random_.between(1, connections_));
    table_ = random_.pick(tables_).first;
    (this->*random_.pick(urn_)->make)();
  }
  if (std::exchange(exports_, false)) {
    table_ = random_.pick(tables_).first;
    export_and_import();
  }
  return Plan{.steps = std::exchange(steps_, {})};
}

void RandomSql::add(std::string sql) {
  steps_.push_back({std::to_string(connection_), std::move(sql)});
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

void RandomSql::create(const std::string& name) {
  const uint64_t next = random_.one_in(4) ? random_.between(2, 500) : 1;
  add(fmt::format(
      "CREATE TABLE {} (id INT AUTO_INCREMENT PRIMARY KEY, {}u INT, v INT, UNIQUE ({}u)){}", name,
      has_lanes_ ? "lane INT, " : "", has_lanes_ ? "lane, " : "",
      next > 1 ? fmt::format(" AUTO_INCREMENT = {}", next) : ""));
  tables_[name] = {.next = next};
}

std::string RandomSql::columns(bool with_id) const {
  return fmt::format("{} ({}{}u, v)", table_, with_id ? "id, " : "", has_lanes_ ? "lane, " : "");
}

std::string RandomSql::row(const std::string& id, uint64_t tag) const {
  return fmt::format("({}{}{}, {})", id.empty() ? "" : id + ", ",
                     has_lanes_ ? fmt::format("{}, ", lane()) : "", tag, serial_);
}

std::string RandomSql::rows(uint64_t count, bool explicit_ids, bool repeated_tags) {
  std::vector<std::string> all;
  for (uint64_t i = 0; i < count; ++i) {
    ++serial_;
    std::string id = explicit_ids ? "NULL" : "";
    if (explicit_ids && (count == 1 || random_.one_in(2))) {
      id = std::to_string(random_.one_in(4) ? random_.between(1, table().next) : higher_id());
    } else {
      ++table().next;
    }
    const bool repeats = repeated_tags && random_.one_in(2);
    all.push_back(row(id, repeats ? some_tag() : tags().emplace_back(serial_)));
  }
  return fmt::format("{} VALUES {}", columns(explicit_ids), join(all, ", "));
}

std::string RandomSql::where(const std::string& condition) const {
  if (!has_lanes_) return condition.empty() ? "" : " WHERE " + condition;
  return fmt::format(" WHERE lane = {}{}{}", lane(), condition.empty() ? "" : " AND ", condition);
}

uint64_t RandomSql::some_tag() { return tags().empty() ? serial_ : random_.pick(tags()); }

uint64_t RandomSql::higher_id() {
  table().next += random_.between(1, random_.one_in(4) ? 200 : 8);
  return table().next - 1;
}

void RandomSql::insert_one() { add("INSERT INTO " + rows(1, false, false)); }

// This is what opens the window.
void RandomSql::insert_uncommitted() {
  if (!in_transaction_.contains(connection_)) begin();
  insert_one();
}

// Now and then enough for a redo block of several sectors, or with a duplicate that fails it.
void RandomSql::insert_many() {
  const uint64_t count = random_.one_in(3) ? random_.between(8, 20) : random_.between(2, 4);
  add("INSERT INTO " + rows(count, false, vocabulary_.mysql_rows && random_.one_in(6)));
}

void RandomSql::insert_explicit() {
  add("INSERT INTO " + rows(random_.between(1, 3), true, false));
}

void RandomSql::insert_ignore() {
  const uint64_t count = random_.between(1, 4);
  add("INSERT IGNORE INTO " + rows(count, random_.one_in(2), true));
}

// With lanes, an explicit id could replace another connection's row.
void RandomSql::replace() {
  const uint64_t count = random_.between(1, 3);
  add("REPLACE INTO " + rows(count, !has_lanes_ && random_.one_in(3), true));
}

void RandomSql::upsert() {
  const std::string values = rows(random_.between(1, 3), false, true);
  add(fmt::format("INSERT INTO {} ON DUPLICATE KEY UPDATE v = {}", values,
                  has_lanes_ ? fmt::format("IF(lane = {}, VALUES(v), v)", lane()) : "VALUES(v)"));
}

void RandomSql::insert_select() {
  constexpr std::array kVerbs{"INSERT", "INSERT", "INSERT IGNORE", "REPLACE"};
  const char* verb = random_.pick(kVerbs);
  const std::string source = random_.pick(tables_).first;
  const uint64_t limit = random_.between(1, 9);
  const std::string tag = random_.one_in(3) ? "u" : "NULL";
  table().next += limit;
  add(fmt::format("{} INTO {} SELECT {}{}, {} FROM {}{} ORDER BY id LIMIT {}", verb, columns(false),
                  has_lanes_ ? "lane, " : "", tag, ++serial_, source, where(), limit));
}

void RandomSql::load_data() {
  const uint64_t count = random_.between(1, 12);
  table().next += count;
  add(LoadFile{count, lane(), ++serial_}.load_into(table_, has_lanes_));
}

void RandomSql::delete_recent() {
  const size_t kept = tags().size() - std::min<size_t>(tags().size(), random_.between(1, 3));
  add(fmt::format("DELETE FROM {}{}", table_,
                  where(fmt::format("u >= {}", kept < tags().size() ? tags()[kept] : 0))));
  tags().resize(kept);
}

void RandomSql::delete_top() {
  add(fmt::format("DELETE FROM {}{} ORDER BY id DESC LIMIT {}", table_, where(),
                  random_.between(1, 4)));
}

void RandomSql::update_value() {
  const uint64_t tag = some_tag();
  add(fmt::format("UPDATE {} SET v = {}{}", table_, ++serial_, where(fmt::format("u >= {}", tag))));
}

void RandomSql::update_id() {
  add(fmt::format("UPDATE {} SET id = {}{} ORDER BY id DESC LIMIT 1", table_, higher_id(),
                  where()));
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
  const uint64_t increment = random_.pick(kIncrements);
  add(fmt::format("SET auto_increment_increment = {}, auto_increment_offset = {}", increment,
                  random_.between(1, increment)));
}

void RandomSql::flush() {
  in_transaction_.erase(connection_);
  add("FLUSH ENGINE LOGS");
}

void RandomSql::checkpoint() { add("CHECKPOINT"); }
void RandomSql::second_passes() { add("DO SLEEP(1)"); }
void RandomSql::next_value() { add(fmt::format("SELECT nextval('{}_id_seq')", table_)); }

void RandomSql::set_counter() {
  end_transactions();
  add(fmt::format("ALTER TABLE {} AUTO_INCREMENT = {}", table_,
                  random_.one_in(2) ? 1 : higher_id()));
}

void RandomSql::truncate() {
  end_transactions();
  add("TRUNCATE TABLE " + table_);
  table() = {};
}

void RandomSql::drop() {
  end_transactions();
  add("DROP TABLE " + table_);
  create(table_);
}

void RandomSql::rename() {
  end_transactions();
  const std::string other = random_.pick(kNames);
  if (other == table_) return;
  if (tables_.contains(other)) {
    add(fmt::format("RENAME TABLE {0} TO spare, {1} TO {0}, spare TO {1}", table_, other));
    std::swap(table(), tables_[other]);
  } else {
    add(fmt::format("RENAME TABLE {} TO {}", table_, other));
    tables_[other] = table();
    tables_.erase(table_);
  }
}

void RandomSql::export_and_import() {
  // An export that had to wait would fail, and the import then find some older one.
  while (end_transactions(), !in_transaction_.empty()) {
  }
  add(fmt::format("FLUSH TABLES {} FOR EXPORT", table_));
  add("UNLOCK TABLES");
  add(fmt::format("ALTER TABLE {} DISCARD TABLESPACE", table_));
  add(fmt::format("ALTER TABLE {} IMPORT TABLESPACE", table_));
}

}  // namespace recount::torture
