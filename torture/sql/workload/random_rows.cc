#include "torture/sql/workload/random_rows.h"

#include "base/text.h"
#include "torture/sql/workload/load_file.h"
#include "torture/sql/workload/table_design.h"
#include "torture/sql/workload/values.h"

namespace recount::torture {
namespace {

bool is_in_unique_key(const TableShape& shape, const TableShape::Column& column) {
  return std::any_of(shape.keys.begin(), shape.keys.end(), [&](const TableShape::Key& key) {
    return key.unique &&
           (key.is_partial || std::count(key.columns.begin(), key.columns.end(), column.name) > 0);
  });
}

}  // namespace

RandomRows::RandomRows(Random& draws, const Shape& shape, Purpose purpose)
    : Sketch(draws, shape, purpose),
      threads_(shape.threads),
      odd_values_(draws, scale.value_bytes),
      rows_left_(scale.rows + scale.rows / 2) {}

void RandomRows::offer_plain_moves(Mix& mix) {
  const auto offer = [&](uint64_t weight, void (RandomRows::*move)(), bool fits = true) {
    mix.offer(
        weight, [this, move] { (this->*move)(); }, fits);
  };
  const bool is_mysql = may_fail() && speaks(Grammar::mysql);
  // PostgreSQL's sequences take no notice of an id that is given.
  const bool gives_ids = may_fail() && !speaks(Grammar::postgres);
  offer(4, &RandomRows::insert_one);
  offer(4, &RandomRows::insert_uncommitted);
  offer(3, &RandomRows::insert_many);
  offer(3, has_own_tables ? &RandomRows::delete_recent : &RandomRows::delete_top);
  offer(1, has_own_tables ? &RandomRows::update_value : &RandomRows::update_column);
  offer(2, &RandomRows::begin_anew);
  offer(2, &RandomRows::commit);
  offer(2, &RandomRows::roll_back);
  offer(3, &RandomRows::next_value, vocabulary.sequences && is_parsed);
  offer(1, &RandomRows::checkpoint, vocabulary.sequences);
  offer(2, &RandomRows::insert_explicit, gives_ids);
  offer(2, &RandomRows::insert_ignore, may_fail());
  offer(2, &RandomRows::replace, gives_ids);
  offer(2, &RandomRows::upsert, is_mysql && has_own_tables);
  offer(3, &RandomRows::insert_select, may_fail() && has_own_tables);
  offer(3, &RandomRows::delete_top, may_fail());
  offer(2, &RandomRows::update_id, gives_ids);
  offer(2, &RandomRows::use_savepoint, may_fail());
  offer(1, &RandomRows::set_increment, is_mysql);
  offer(1, &RandomRows::flush, may_fail() && !speaks(Grammar::postgres));
  offer(2, &RandomRows::load_data, vocabulary.whole_engine && has_own_tables);
  offer(3, &RandomRows::checkpoint, vocabulary.whole_engine);
  offer(1, &RandomRows::second_passes, vocabulary.whole_engine);
}

// A user's rows are what some of the new ones are copied from, so they are never all deleted.
void RandomRows::offer_varied_moves(Mix& mix) {
  mix.offer(
      1, [this] { delete_many(); }, has_own_tables);
  mix.offer(2, [this] { update_column(); });
  mix.offer(3, [this] { change_and_take_back(); });
  mix.offer(
      1, [this] { insert_one_id_together(); }, commits_implicitly());
  mix.offer(
      2, [this] { change_shared_rows(); }, commits_implicitly());
}

// A parsed client is given every value, so that it can foresee the row.
RowStyle RandomRows::draw_style() {
  if (!has_own_tables) return random.pick(table().styles);
  return !is_parsed && random.one_in(2) ? RowStyle::required_columns : RowStyle::every_column;
}

std::vector<TableShape::Column> RandomRows::columns_for(RowStyle style, bool with_id) {
  std::vector<Column> columns = table().shape.columns;
  const bool takes_all = style == RowStyle::every_column || style == RowStyle::copied;
  std::erase_if(columns, [&](const Column& column) {
    if (has_own_tables) return !is_extra(column) || !takes_all;
    if (column.is_id || column.is_computed) return column.is_computed || !with_id;
    const bool is_hinted =
        style == RowStyle::hinted && table().constraints.hints.contains(column.name);
    return (column.nullable || column.default_text) && !is_hinted && !takes_all;
  });
  if (!has_own_tables) return columns;
  if (has_lanes) columns.insert(columns.begin(), {"lane"});
  if (with_id) columns.insert(columns.begin(), {.name = "id", .is_id = true});
  columns.insert(columns.end(), {{"u"}, {"v"}});
  return columns;
}

std::string RandomRows::explicit_id() {
  if (goes_to_extremes() && random.one_in(16)) return fmt::format("-{}", random.below(128));
  return std::to_string(random.one_in(4) ? random.between(1, table().next) : higher_id());
}

std::string RandomRows::extra_value(const Column& column) {
  if (speaks(Grammar::mysql)) return odd_values_.value_for(column, serial);
  if (random.one_in(8)) return "NULL";
  if (column.type != "text" || scale.value_bytes == 0 || long_values_left_ == 0)
    return fitting_value(column, vocabulary.grammar, serial, random);
  --long_values_left_;
  // PostgreSQL would compress a value that repeats itself.
  return speaks(Grammar::postgres)
             ? fmt::format("(SELECT string_agg(md5(i::text), '') FROM generate_series(1, {}) i)",
                           scale.value_bytes / 32 + 1)
             : fmt::format("hex(zeroblob({})) || {}", scale.value_bytes / 2, serial);
}

std::string RandomRows::own_value(const Column& column, bool repeats) {
  if (is_extra(column)) return extra_value(column);
  if (column.name != "u") return std::to_string(column.name == "lane" ? lane() : serial);
  return std::to_string(
      repeats && (repeats_surely_ || random.one_in(2)) ? some_tag() : tags().emplace_back(serial));
}

// That of the parent's last row.
std::optional<std::string> RandomRows::parent_value(const Column& column) {
  for (const Constraints::Reference& reference : table().constraints.references) {
    const auto place = std::find_if(
        reference.columns.begin(), reference.columns.end(),
        [&](const std::string& each) { return equal_ignoring_case(each, column.name); });
    if (place == reference.columns.end() ||
        reference.parent_columns.size() != reference.columns.size())
      continue;
    if (reference.parent.name == name && column.nullable) return "NULL";
    std::vector<std::string> order;
    order.reserve(reference.parent_columns.size());
    for (const std::string& each : reference.parent_columns) order.push_back(written(each));
    return fmt::format("(SELECT {} FROM {} AS parent ORDER BY {} DESC LIMIT 1)",
                       order[place - reference.columns.begin()], reference.parent.name,
                       join(order, " DESC, "));
  }
  return std::nullopt;
}

// Values rise from column to column, as a start and an end have to.
std::string RandomRows::users_value(const Column& column, RowStyle style) {
  ++serial;
  if (std::optional<std::string> value = parent_value(column)) return std::move(*value);
  if (style == RowStyle::copied && !is_in_unique_key(table().shape, column))
    return written(column.name);
  const auto& hints = table().constraints.hints;
  if (const auto found = hints.find(column.name); style == RowStyle::hinted && found != hints.end())
    return random.pick(found->second);
  return fitting_value(column, vocabulary.grammar, serial, random);
}

std::string RandomRows::rows(RowStyle style, uint64_t count, bool explicit_ids, bool repeats) {
  const std::vector<Column> columns = columns_for(style, explicit_ids);
  if (columns.empty()) return name + (speaks(Grammar::mysql) ? " () VALUES ()" : " DEFAULT VALUES");
  if (style == RowStyle::copied) count = 1;
  std::vector<std::string> all;
  while (all.size() < count) {
    ++serial;
    const bool has_id = explicit_ids && (count == 1 || random.one_in(2));
    if (!has_id) table().skip(1);
    std::vector<std::string> cells;
    cells.reserve(columns.size());
    for (const Column& column : columns) {
      cells.push_back(column.is_id     ? (has_id ? explicit_id() : "NULL")
                      : has_own_tables ? own_value(column, repeats)
                                       : users_value(column, style));
    }
    const bool is_repeat = repeats && !has_own_tables && !all.empty() && random.one_in(2);
    all.push_back(is_repeat ? all.back() : join(cells, ", "));
  }
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const Column& column : columns) names.push_back(written(column.name));
  return fmt::format("{} ({}) {}", name, join(names, ", "),
                     style == RowStyle::copied
                         ? fmt::format("SELECT {} FROM {} WHERE TRUE LIMIT 1", all.front(), name)
                         : fmt::format("VALUES ({})", join(all, "), (")));
}

std::string RandomRows::where(const std::string& condition) const {
  if (!has_lanes) return condition.empty() ? "" : " WHERE " + condition;
  return fmt::format(" WHERE lane = {}{}{}", lane(), condition.empty() ? "" : " AND ", condition);
}

// With no id, the first column that a key or the table has.
std::string RandomRows::id_or_key() {
  const TableShape& shape = table().shape;
  std::optional<size_t> column = shape.id_position();
  if (!column && !shape.keys.empty()) column = shape.find(shape.keys.front().columns.front());
  return has_own_tables ? "id" : written(shape.columns.at(column.value_or(0)).name);
}

std::string RandomRows::on_top_rows(uint64_t count) {
  const std::string top = fmt::format("{} ORDER BY {} DESC LIMIT {}", where(), id_or_key(), count);
  return speaks(Grammar::mysql)
             ? top
             : where(fmt::format("{0} IN (SELECT {0} FROM {1}{2})", id_or_key(), name, top));
}

// A row that refers to its parent by a unique key needs a new one.
void RandomRows::insert_parents(size_t depth) {
  const std::string child = name;
  for (const Constraints::Reference& reference : table().constraints.references) {
    if (depth == 0 || reference.parent.name == child || !tables.contains(reference.parent.name))
      continue;
    name = reference.parent.name;
    insert_parents(depth - 1);
    add("INSERT INTO " + rows(draw_style(), 1));
  }
  name = child;
}

void RandomRows::insert(uint64_t count, bool repeats) {
  constexpr size_t kDeepest = 3;
  if (!table().constraints.references.empty() && random.one_in(2)) insert_parents(kDeepest);
  add("INSERT INTO " + rows(draw_style(), count, false, repeats));
}

// This is what opens the window.
void RandomRows::insert_uncommitted() {
  begin();
  insert_one();
}

// Now and then enough for a redo block of several sectors, or with a duplicate that fails it.
void RandomRows::insert_many() {
  const uint64_t count = random.one_in(3) ? random.between(8, 20) : random.between(2, 4);
  insert(count, may_fail() && random.one_in(6));
}

void RandomRows::insert_explicit() {
  const uint64_t count = random.between(1, 3);
  add("INSERT INTO " + rows(draw_style(), count, true));
}

void RandomRows::insert_ignore() {
  const uint64_t count = random.between(1, 4);
  const bool explicit_ids = random.one_in(2) && !speaks(Grammar::postgres);
  const std::string values = rows(draw_style(), count, explicit_ids, true);
  add(speaks(Grammar::postgres)
          ? "INSERT INTO " + values + " ON CONFLICT DO NOTHING"
          : fmt::format("INSERT {}IGNORE INTO {}", speaks(Grammar::sqlite) ? "OR " : "", values));
}

Plan RandomRows::finish_plan() {
  if (std::exchange(expects_event, false)) part_counters_from_rows();
  return take_plan();
}

// One connection takes ids bit by bit, while the others take single ones. A replica that runs the
// statements one after another may then give the rows other ids.
void RandomRows::race_for_ids() {
  constexpr uint64_t kRows = 200;
  end_transactions();
  const std::string source = name = tables.begin()->first;
  connection = 1;
  insert(kRows);
  name = tables.rbegin()->first;
  for (uint64_t rounds = 3; rounds > 0; --rounds) {
    connection = 1;
    copy_rows("INSERT IGNORE", source, kRows);
    for (connection = 2; connection <= connections; ++connection) insert_one();
  }
  connection = 1;
}

// A copy learns its counters from rows. So a few tables get a last write that moves the counter in
// some other way than by a new top row.
void RandomRows::part_counters_from_rows() {
  constexpr size_t kMostTables = 4;
  if (threads_ > 1 && speaks(Grammar::mysql) && has_own_tables && !tables.empty()) race_for_ids();
  std::set<std::string> chosen;
  for (size_t i = 0; i < 2 * kMostTables && chosen.size() < kMostTables && !tables.empty(); ++i)
    chosen.insert(random.pick(tables).first);
  commit();
  for (const std::string& each : chosen) {
    name = each;
    insert_one();
    const uint64_t way = random.below(may_fail() && has_own_tables ? 5 : 2);
    if (way == 0) {
      may_fail() ? delete_top() : delete_recent();
    } else if (way == 1) {
      insert_uncommitted();
      roll_back();
    } else {
      // Every row is then a duplicate of the one just made.
      tags() = {tags().back()};
      repeats_surely_ = true;
      way == 2 || speaks(Grammar::postgres) ? insert_ignore() : replace();
      repeats_surely_ = false;
    }
  }
}

// With lanes, an explicit id could replace another connection's row.
void RandomRows::replace() {
  const uint64_t count = random.between(1, 3);
  const bool explicit_ids = !has_lanes && random.one_in(3);
  add("REPLACE INTO " + rows(draw_style(), count, explicit_ids, true));
}

void RandomRows::upsert() {
  const uint64_t count = random.between(1, 3);
  add(fmt::format("INSERT INTO {} ON DUPLICATE KEY UPDATE v = {}",
                  rows(draw_style(), count, false, true),
                  has_lanes ? fmt::format("IF(lane = {}, VALUES(v), v)", lane()) : "VALUES(v)"));
}

void RandomRows::insert_select() {
  constexpr std::array kVerbs{"INSERT", "INSERT", "INSERT IGNORE", "REPLACE"};
  const char* verb = speaks(Grammar::mysql) ? random.pick(kVerbs) : "INSERT";
  const std::string source = random.pick(tables).first;
  const uint64_t limit = rows_left_ > 0 && random.one_in(2)
                             ? near_a_boundary(random, std::exchange(rows_left_, rows_left_ / 2))
                             : random.between(1, 9);
  copy_rows(verb, source, limit);
}

void RandomRows::copy_rows(const char* verb, const std::string& source, uint64_t limit) {
  const char* tag = random.one_in(3) ? "u" : "NULL";
  table().skip(limit);
  add_on_table("{1} INTO {0} ({2}u, v) SELECT {2}{3}, {4} FROM {5}{6} ORDER BY id LIMIT {7}", verb,
               has_lanes ? "lane, " : "", tag, ++serial, source, where(), limit);
}

void RandomRows::load(uint64_t count) {
  table().skip(count);
  add(LoadFile{count, lane(), ++serial}.load_into(name, has_lanes));
}

// The first time as many as the scale has, and then fewer. A load takes its ids in steps that
// double, and an insert all at once.
void RandomRows::insert_in_bulk() {
  const uint64_t count =
      rows_left_ > scale.rows ? scale.rows : near_a_boundary(random, rows_left_ / 2 + 20);
  rows_left_ -= std::min(rows_left_, count);
  if (vocabulary.whole_engine && !random.one_in(2)) return load(count);
  add(fmt::format("INSERT {}INTO {}", vocabulary.mysql_rows ? "IGNORE " : "",
                  rows(draw_style(), count)));
}

void RandomRows::delete_recent() {
  const size_t kept = tags().size() - std::min<size_t>(tags().size(), random.between(1, 3));
  add_on_table("DELETE FROM {0}{1}",
               where(fmt::format("u >= {}", kept < tags().size() ? tags()[kept] : 0)));
  tags().resize(kept);
}

void RandomRows::delete_top() {
  add_on_table("DELETE FROM {0}{1}", on_top_rows(random.between(1, 4)));
}

// The oldest rows, which a checkpoint has most likely stored, or all.
void RandomRows::delete_many() {
  add_on_table("DELETE FROM {0}{1}",
               where(random.one_in(3) ? "" : fmt::format("v <= {}", some_tag())));
}

void RandomRows::update_value() {
  const uint64_t tag = some_tag();
  add_on_table("UPDATE {0} SET v = {1}{2}", ++serial, where(fmt::format("u >= {}", tag)));
}

// This moves the row within a key, or changes its size.
void RandomRows::update_column() {
  std::vector<Column> columns = columns_for(RowStyle::every_column, false);
  if (!has_own_tables) {
    if (columns.empty()) return;
    const Column& column = random.pick(columns);
    const std::string of_rows =
        on_top_rows(is_in_unique_key(table().shape, column) ? 1 : random.between(1, 6));
    return add_on_table("UPDATE {0} SET {1} = {2}{3}", written(column.name),
                        users_value(column, RowStyle::hinted), of_rows);
  }
  std::erase_if(columns, std::not_fn(is_extra));
  const std::string of_one_row = where(fmt::format("u = {}", some_tag()));
  ++serial;
  const Column column = columns.empty() || random.one_in(3) ? Column{"u"} : random.pick(columns);
  add_on_table("UPDATE {0} SET {1} = {2}{3}", column.name, own_value(column, false), of_one_row);
}

void RandomRows::update_id() {
  if (!has_own_tables && !table().shape.id_position()) return update_column();
  add_on_table("UPDATE {0} SET {1} = {2}{3}", id_or_key(), higher_id(), on_top_rows(1));
}

void RandomRows::begin_anew() {
  if (is_in_transaction() && !commits_implicitly()) return commit();
  note_implicit_commit();
  begin();
}

void RandomRows::set_increment() {
  constexpr std::array<uint64_t, 5> kIncrements{1, 2, 3, 10, 50};
  constexpr uint64_t kLargest = 65'535;
  const uint64_t increment = goes_to_extremes() && random.one_in(4)
                                 ? near_a_boundary(random, kLargest)
                                 : random.pick(kIncrements);
  add(fmt::format("SET auto_increment_increment = {}, auto_increment_offset = {}", increment,
                  random.between(1, increment)));
}

void RandomRows::flush() {
  commits_implicitly() ? note_implicit_commit() : commit();
  add(speaks(Grammar::sqlite) ? "PRAGMA wal_checkpoint(TRUNCATE)" : "FLUSH ENGINE LOGS");
}

// Single moves seldom fall into this order. The second change often meets the rows of the first.
void RandomRows::change_and_take_back() {
  const std::array changes{&RandomRows::insert_one, &RandomRows::insert_many,
                           has_own_tables ? &RandomRows::update_value : &RandomRows::update_column,
                           has_own_tables ? &RandomRows::delete_recent : &RandomRows::delete_top};
  begin();
  (this->*random.pick(changes))();
  const bool keeps_the_first = may_fail() && random.one_in(2);
  if (keeps_the_first) add("SAVEPOINT s");
  (this->*random.pick(changes))();
  if (!keeps_the_first) return roll_back();
  add("ROLLBACK TO SAVEPOINT s");
  commit();
}

// Threads race only if they are at one counter at one time, which a mix of many moves makes rare.
void RandomRows::insert_together() {
  constexpr std::array kOnEngine{&RandomRows::load_data, &RandomRows::load_data,
                                 &RandomRows::insert_one, &RandomRows::insert_one,
                                 &RandomRows::checkpoint};
  for (uint64_t left = random.between(2, 4); left > 0; --left) {
    connection = connection % connections + 1;
    (this->*(vocabulary.whole_engine ? random.pick(kOnEngine) : &RandomRows::insert_many))();
  }
}

// The others wait for the first, which takes its row back. Only one of them may then have the id.
void RandomRows::insert_one_id_together() {
  const uint64_t id = higher_id();
  const uint32_t first = connection;
  for (uint32_t left = std::min(connections, 4U); left > 0; --left) {
    begin();
    add_on_table("INSERT INTO {0} (id, {1}u, v) VALUES ({2}, {3}NULL, {4})",
                 has_lanes ? "lane, " : "", id, has_lanes ? fmt::format("{}, ", lane()) : "",
                 ++serial);
    connection = connection % connections + 1;
  }
  connection = first;
  roll_back();
  surely_end_other_transactions();
}

// Several connections at once, so that they meet at the locks. Without lanes, all rows are shared
// anyway.
void RandomRows::change_shared_rows() {
  constexpr std::array kChanges{&RandomRows::insert_one,    &RandomRows::insert_many,
                                &RandomRows::update_value,  &RandomRows::update_value,
                                &RandomRows::delete_recent, &RandomRows::upsert,
                                &RandomRows::replace,       &RandomRows::update_id};
  for (uint64_t left = has_lanes ? random.between(2, 4) : 0; left > 0; --left) {
    connection = static_cast<uint32_t>(random.between(1, connections));
    commit();
    is_on_shared_lane = true;
    (this->*random.pick(kChanges))();
    is_on_shared_lane = false;
  }
}

}  // namespace recount::torture
