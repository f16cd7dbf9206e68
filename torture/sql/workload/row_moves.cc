// The statements of a random workload that change rows.

#include <algorithm>

#include "base/text.h"
#include "torture/sql/workload/load_file.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::torture {

void RandomSql::Table::skip(uint64_t ids) { next += std::min(ids, UINT64_MAX - next); }

std::string RandomSql::columns(bool with_id, const std::vector<TableShape::Column>& extras) const {
  std::string names;
  for (const TableShape::Column& column : extras) names += column.name + ", ";
  return fmt::format("{} ({}{}{}u, v)", table_, with_id ? "id, " : "", has_lanes_ ? "lane, " : "",
                     names);
}

std::vector<TableShape::Column> RandomSql::extra_columns() {
  const std::vector<TableShape::Column>& all = table().shape.columns;
  std::vector<TableShape::Column> extras;
  std::copy_if(all.begin(), all.end(), std::back_inserter(extras), is_extra);
  return extras;
}

std::string RandomSql::rows(uint64_t count, bool explicit_ids, bool repeated_tags) {
  const std::vector<TableShape::Column> extras = extra_columns();
  std::vector<std::string> all;
  for (uint64_t i = 0; i < count; ++i) {
    ++serial_;
    std::vector<std::string> cells;
    if (explicit_ids && (count == 1 || random_.one_in(2))) {
      cells.push_back(explicit_id());
    } else {
      if (explicit_ids) cells.emplace_back("NULL");
      table().skip(1);
    }
    if (has_lanes_) cells.push_back(std::to_string(lane()));
    for (const TableShape::Column& column : extras)
      cells.push_back(values_.value_for(column, serial_));
    const bool repeats = repeated_tags && random_.one_in(2);
    const uint64_t tag = repeats ? some_tag() : tags().emplace_back(serial_);
    all.push_back(
        fmt::format("({}{}{}, {})", join(cells, ", "), cells.empty() ? "" : ", ", tag, serial_));
  }
  return fmt::format("{} VALUES {}", columns(explicit_ids, extras), join(all, ", "));
}

std::string RandomSql::where(const std::string& condition) const {
  if (!has_lanes_) return condition.empty() ? "" : " WHERE " + condition;
  return fmt::format(" WHERE lane = {}{}{}", lane(), condition.empty() ? "" : " AND ", condition);
}

uint64_t RandomSql::some_tag() { return tags().empty() ? serial_ : random_.pick(tags()); }

std::string RandomSql::explicit_id() {
  if (scale_.is_varied && random_.one_in(16)) return fmt::format("-{}", random_.below(128));
  return std::to_string(random_.one_in(4) ? random_.between(1, table().next) : higher_id());
}

uint64_t RandomSql::higher_id() {
  Table& known = table();
  known.skip(random_.between(1, random_.one_in(4) ? 200 : 8));
  if (scale_.is_varied && random_.one_in(4)) {
    const uint64_t far = near_a_boundary(random_, std::max<uint64_t>(known.shape.id_maximum(), 1));
    known.skip(far - std::min(far, known.next - 1));
  }
  return known.next - 1;
}

// The first time as many as the scale has, and then fewer.
uint64_t RandomSql::many_rows() {
  const uint64_t count =
      rows_left_ > scale_.rows ? scale_.rows : near_a_boundary(random_, rows_left_ / 2 + 20);
  rows_left_ -= std::min(rows_left_, count);
  return count;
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
  const uint64_t limit = rows_left_ > 0 && random_.one_in(2)
                             ? near_a_boundary(random_, std::exchange(rows_left_, rows_left_ / 2))
                             : random_.between(1, 9);
  const std::string tag = random_.one_in(3) ? "u" : "NULL";
  table().skip(limit);
  add(fmt::format("{} INTO {} SELECT {}{}, {} FROM {}{} ORDER BY id LIMIT {}", verb,
                  columns(false, {}), has_lanes_ ? "lane, " : "", tag, ++serial_, source, where(),
                  limit));
}

void RandomSql::load_data() {
  const uint64_t count = random_.between(1, 12);
  table().skip(count);
  add(LoadFile{count, lane(), ++serial_}.load_into(table_, has_lanes_));
}

// A load takes its ids in steps that double, and an insert all at once.
void RandomSql::insert_in_bulk() {
  const uint64_t count = many_rows();
  if (!vocabulary_.whole_engine || random_.one_in(2)) {
    const char* verb = vocabulary_.mysql_rows ? "INSERT IGNORE" : "INSERT";
    return add(fmt::format("{} INTO {}", verb, rows(count, false, false)));
  }
  table().skip(count);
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

// The oldest rows, which a checkpoint has most likely stored, or all.
void RandomSql::delete_many() {
  const std::string condition = random_.one_in(3) ? "" : fmt::format("v <= {}", some_tag());
  add(fmt::format("DELETE FROM {}{}", table_, where(condition)));
}

void RandomSql::update_value() {
  const uint64_t tag = some_tag();
  add(fmt::format("UPDATE {} SET v = {}{}", table_, ++serial_, where(fmt::format("u >= {}", tag))));
}

// This moves the row within a key, or changes its size.
void RandomSql::update_column() {
  const std::vector<TableShape::Column> extras = extra_columns();
  const std::string of_one_row = where(fmt::format("u = {}", some_tag()));
  ++serial_;
  if (extras.empty() || random_.one_in(3))
    return add(
        fmt::format("UPDATE {} SET u = {}{}", table_, tags().emplace_back(serial_), of_one_row));
  const TableShape::Column& column = random_.pick(extras);
  add(fmt::format("UPDATE {} SET {} = {}{}", table_, column.name,
                  values_.value_for(column, serial_), of_one_row));
}

void RandomSql::update_id() {
  add(fmt::format("UPDATE {} SET id = {}{} ORDER BY id DESC LIMIT 1", table_, higher_id(),
                  where()));
}

void RandomSql::next_value() { add(fmt::format("SELECT nextval('{}_id_seq')", table_)); }

// Single moves seldom fall into this order. The second change often meets the rows of the first.
void RandomSql::change_and_take_back() {
  constexpr std::array kChanges{&RandomSql::insert_one, &RandomSql::insert_many,
                                &RandomSql::update_value, &RandomSql::delete_recent};
  if (!in_transaction_.contains(connection_)) begin();
  (this->*random_.pick(kChanges))();
  const bool keeps_the_first = vocabulary_.mysql_rows && random_.one_in(2);
  if (keeps_the_first) add("SAVEPOINT s");
  (this->*random_.pick(kChanges))();
  if (!keeps_the_first) return roll_back();
  add("ROLLBACK TO SAVEPOINT s");
  commit();
}

// Threads race only if they are at one counter at one time, which a mix of many moves makes rare.
void RandomSql::insert_together() {
  constexpr std::array kOnEngine{&RandomSql::load_data, &RandomSql::load_data,
                                 &RandomSql::insert_one, &RandomSql::insert_one,
                                 &RandomSql::checkpoint};
  for (uint64_t left = random_.between(2, 4); left > 0; --left) {
    connection_ = connection_ % connections_ + 1;
    (this->*(vocabulary_.whole_engine ? random_.pick(kOnEngine) : &RandomSql::insert_many))();
  }
}

// The others wait for the first, which takes its row back. Only one of them may then have the id.
void RandomSql::insert_one_id_together() {
  const uint64_t id = higher_id();
  const uint32_t first = connection_;
  for (uint32_t left = std::min(connections_, 4U); left > 0; --left) {
    if (!in_transaction_.contains(connection_)) begin();
    add(fmt::format("INSERT INTO {} VALUES ({}, {}NULL, {})", columns(true, {}), id,
                    has_lanes_ ? fmt::format("{}, ", lane()) : "", ++serial_));
    connection_ = connection_ % connections_ + 1;
  }
  connection_ = first;
  roll_back();
  end_every_transaction();
}

// Several connections at once, so that they meet at the locks. Without lanes, all rows are shared
// anyway.
void RandomSql::change_shared_rows() {
  constexpr std::array kChanges{&RandomSql::insert_one,    &RandomSql::insert_many,
                                &RandomSql::update_value,  &RandomSql::update_value,
                                &RandomSql::delete_recent, &RandomSql::upsert,
                                &RandomSql::replace,       &RandomSql::update_id};
  for (uint64_t left = has_lanes_ ? random_.between(2, 4) : 0; left > 0; --left) {
    connection_ = static_cast<uint32_t>(random_.between(1, connections_));
    commit();
    on_shared_lane_ = true;
    (this->*random_.pick(kChanges))();
    on_shared_lane_ = false;
  }
}

}  // namespace recount::torture
