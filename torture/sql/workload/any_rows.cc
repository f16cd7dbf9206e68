#include "torture/sql/workload/any_rows.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "torture/sql/workload/fitting_values.h"
#include "torture/sql/workload/table_design.h"

namespace recount::torture {
namespace {

using Column = TableShape::Column;

bool is_in_unique_key(const TableShape& shape, const Column& column) {
  return std::any_of(shape.keys.begin(), shape.keys.end(), [&](const TableShape::Key& key) {
    return key.unique &&
           (key.is_partial || std::count(key.columns.begin(), key.columns.end(), column.name) > 0);
  });
}

}  // namespace

AnyRows::AnyRows(Sketch& sketch)
    : sketch_(sketch),
      random_(sketch.random),
      odd_values_(sketch.random, sketch.scale.value_bytes) {
  const auto moves = std::to_array<std::pair<Move, uint64_t>>({
      {&AnyRows::insert_one, 4},
      {&AnyRows::insert_many, 3},
      {&AnyRows::delete_top, 3},
      {&AnyRows::insert_uncommitted, 2},
      {&AnyRows::insert_explicit, 2},
      {&AnyRows::insert_unless_duplicate, 2},
      {&AnyRows::insert_select, 2},
      {&AnyRows::delete_all, 1},
      {&AnyRows::update_column, 3},
      {&AnyRows::update_id, 2},
      {&AnyRows::change_and_take_back, 2},
      {&AnyRows::commit, 2},
      {&AnyRows::roll_back, 1},
      {&AnyRows::set_increment, 1},
      {&AnyRows::flush, 1},
  });
  constexpr ptrdiff_t kAlwaysThere = 3;
  for (const auto& move : moves) {
    if (&move - moves.data() < kAlwaysThere || !random_.one_in(3))
      urn_.insert(urn_.end(), move.second * random_.between(1, 3), move.first);
  }
}

void AnyRows::draw_one() { (this->*random_.pick(urn_))(); }

// That of the parent's last row.
std::optional<std::string> AnyRows::parent_value(const Column& column) {
  for (const Constraints::Reference& reference : sketch_.table().constraints.references) {
    const auto place = std::find_if(
        reference.columns.begin(), reference.columns.end(),
        [&](const std::string& name) { return equal_ignoring_case(name, column.name); });
    if (place == reference.columns.end() ||
        reference.parent_columns.size() != reference.columns.size())
      continue;
    if (reference.parent.name == sketch_.name && column.nullable) return "NULL";
    std::vector<std::string> order;
    order.reserve(reference.parent_columns.size());
    for (const std::string& name : reference.parent_columns) order.push_back(sketch_.written(name));
    return fmt::format("(SELECT {} FROM {} AS parent ORDER BY {} DESC LIMIT 1)",
                       order[place - reference.columns.begin()], reference.parent.name,
                       join(order, " DESC, "));
  }
  return std::nullopt;
}

std::string AnyRows::value_for(const Column& column, RowStyle style) {
  const SketchedTable& table = sketch_.table();
  if (sketch_.has_lanes && column.name == "lane") return std::to_string(sketch_.connection);
  if (column.is_id) return std::to_string(sketch_.higher_id());
  if (std::optional<std::string> value = parent_value(column)) return std::move(*value);
  if (style == RowStyle::copied && !is_in_unique_key(table.shape, column))
    return sketch_.written(column.name);
  if (const auto hints = table.constraints.hints.find(column.name);
      style == RowStyle::hinted && hints != table.constraints.hints.end())
    return random_.pick(hints->second);
  if (sketch_.has_own_tables && is_extra(column)) {
    if (sketch_.speaks(Grammar::mysql)) return odd_values_.value_for(column, sketch_.serial);
    if (random_.one_in(8)) return "NULL";
    if (column.type == "text" && sketch_.scale.value_bytes > 0 && long_values_left_ > 0) {
      --long_values_left_;
      // PostgreSQL would compress a value that repeats itself.
      return sketch_.speaks(Grammar::postgres)
                 ? fmt::format(
                       "(SELECT string_agg(md5(i::text), '') FROM generate_series(1, {}) i)",
                       sketch_.scale.value_bytes / 32 + 1)
                 : fmt::format("hex(zeroblob({})) || {}", sketch_.scale.value_bytes / 2,
                               sketch_.serial);
    }
  }
  return fitting_value(column, sketch_.vocabulary.grammar, sketch_.serial, random_);
}

std::vector<Column> AnyRows::columns_for(RowStyle style, bool with_id) {
  const SketchedTable& table = sketch_.table();
  std::vector<Column> columns = table.shape.columns;
  std::erase_if(columns, [&](const Column& column) {
    if (column.is_id || column.is_computed) return column.is_computed || !with_id;
    const bool is_required =
        (!column.nullable && !column.default_text) || (sketch_.has_own_tables && !is_extra(column));
    const bool is_hinted =
        style == RowStyle::hinted && table.constraints.hints.contains(column.name);
    return !is_required && !is_hinted &&
           (style == RowStyle::required_columns || style == RowStyle::hinted);
  });
  return columns;
}

std::string AnyRows::insert_statement(RowStyle style, uint64_t count, bool explicit_ids) {
  const std::vector<Column> columns = columns_for(style, explicit_ids);
  if (columns.empty())
    return fmt::format("INSERT INTO {} {}", sketch_.name,
                       sketch_.speaks(Grammar::mysql) ? "() VALUES ()" : "DEFAULT VALUES");
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const Column& column : columns) names.push_back(sketch_.written(column.name));
  std::vector<std::string> rows;
  for (uint64_t left = style == RowStyle::copied ? 1 : count; left > 0; --left) {
    ++sketch_.serial;
    sketch_.table().skip(1);
    std::vector<std::string> cells;
    cells.reserve(columns.size());
    for (const Column& column : columns) {
      // Values rise from column to column, as a start and an end have to.
      if (!sketch_.has_own_tables) ++sketch_.serial;
      cells.push_back(value_for(column, style));
    }
    rows.push_back(join(cells, ", "));
  }
  return fmt::format("INSERT INTO {} ({}) {}", sketch_.name, join(names, ", "),
                     style == RowStyle::copied ? fmt::format("SELECT {} FROM {} WHERE TRUE LIMIT 1",
                                                             rows.front(), sketch_.name)
                                               : fmt::format("VALUES ({})", join(rows, "), (")));
}

// A row that refers to its parent by a unique key needs a new one.
void AnyRows::insert_parents(size_t depth) {
  const std::string child = sketch_.name;
  for (const Constraints::Reference& reference : sketch_.table().constraints.references) {
    if (depth == 0 || reference.parent.name == child ||
        !sketch_.tables.contains(reference.parent.name))
      continue;
    sketch_.name = reference.parent.name;
    insert_parents(depth - 1);
    sketch_.add(insert_statement(random_.pick(sketch_.table().styles), 1));
  }
  sketch_.name = child;
}

void AnyRows::insert(uint64_t count) {
  constexpr size_t kDeepest = 3;
  if (random_.one_in(2)) insert_parents(kDeepest);
  sketch_.add(insert_statement(random_.pick(sketch_.table().styles), count));
}

std::string AnyRows::where() const {
  return sketch_.has_lanes ? fmt::format(" WHERE lane = {}", sketch_.connection) : "";
}

// By the id, or else by the first column that a key or the table has.
std::string AnyRows::on_top_rows(uint64_t count) {
  const TableShape& shape = sketch_.table().shape;
  std::optional<size_t> column = shape.id_position();
  if (!column && !shape.keys.empty()) column = shape.find(shape.keys.front().columns.front());
  const std::string by = sketch_.written(shape.columns.at(column.value_or(0)).name);
  std::string top = fmt::format("{} ORDER BY {} DESC LIMIT {}", where(), by, count);
  if (sketch_.speaks(Grammar::mysql)) return top;
  return fmt::format("{} {} IN (SELECT {} FROM {}{})",
                     sketch_.has_lanes ? where() + " AND" : " WHERE", by, by, sketch_.name, top);
}

void AnyRows::insert_many() {
  insert(random_.one_in(4) ? random_.between(8, 20) : random_.between(2, 4));
}

void AnyRows::insert_uncommitted() {
  sketch_.begin();
  insert_one();
}

// PostgreSQL's sequences take no notice of such ids.
void AnyRows::insert_explicit() {
  sketch_.add(insert_statement(random_.pick(sketch_.table().styles), 1,
                               !sketch_.speaks(Grammar::postgres)));
}

// It repeats the values of a recent row, but never an id, which could be of another lane.
void AnyRows::insert_unless_duplicate() {
  const uint64_t serial = sketch_.serial;
  sketch_.serial -= random_.below(std::min<uint64_t>(serial, 6) + 1);
  const std::string rest =
      insert_statement(random_.pick(sketch_.table().styles), random_.between(1, 3))
          .substr(std::string_view("INSERT ").size());
  sketch_.serial = std::max(sketch_.serial, serial);
  if (sketch_.speaks(Grammar::postgres))
    return sketch_.add("INSERT " + rest + " ON CONFLICT DO NOTHING");
  if (random_.one_in(3)) return sketch_.add("REPLACE " + rest);
  if (sketch_.speaks(Grammar::sqlite)) return sketch_.add("INSERT OR IGNORE " + rest);
  if (!sketch_.has_own_tables || sketch_.has_lanes || random_.one_in(2))
    return sketch_.add("INSERT IGNORE " + rest);
  sketch_.add(fmt::format("INSERT {} ON DUPLICATE KEY UPDATE v = {}", rest, ++sketch_.serial));
}

void AnyRows::insert_select() {
  if (!sketch_.has_own_tables) return insert_many();
  const uint64_t limit = random_.between(1, 9);
  const char* lane = sketch_.has_lanes ? "lane, " : "";
  sketch_.table().skip(limit);
  sketch_.add_on_table("INSERT INTO {0} ({1}v) SELECT {1}{2} FROM {3}{4} LIMIT {5}", lane,
                       ++sketch_.serial, random_.pick(sketch_.tables).first, where(), limit);
}

void AnyRows::delete_top() {
  sketch_.add_on_table("DELETE FROM {0}{1}", on_top_rows(random_.between(1, 3)));
}

// A user's rows are what some of the new ones are copied from.
void AnyRows::delete_all() {
  sketch_.has_own_tables ? sketch_.add_on_table("DELETE FROM {0}{1}", where()) : delete_top();
}

void AnyRows::update_column() {
  std::vector<Column> columns = columns_for(RowStyle::every_column, false);
  if (sketch_.has_lanes)
    std::erase_if(columns, [](const Column& column) { return column.name == "lane"; });
  if (columns.empty()) return;
  const Column& column = random_.pick(columns);
  const uint64_t count =
      is_in_unique_key(sketch_.table().shape, column) ? 1 : random_.between(1, 6);
  ++sketch_.serial;
  const std::string value = value_for(column, RowStyle::hinted);
  sketch_.add_on_table("UPDATE {0} SET {1} = {2}{3}", sketch_.written(column.name), value,
                       on_top_rows(count));
}

void AnyRows::update_id() {
  const TableShape& shape = sketch_.table().shape;
  const std::optional<size_t> id = shape.id_position();
  if (!id || sketch_.speaks(Grammar::postgres)) return update_column();
  sketch_.add_on_table("UPDATE {0} SET {1} = {2}{3}", sketch_.written(shape.columns[*id].name),
                       sketch_.higher_id(), on_top_rows(1));
}

void AnyRows::change_and_take_back() {
  constexpr std::array<Move, 4> kChanges{&AnyRows::insert_one, &AnyRows::insert_many,
                                         &AnyRows::update_column, &AnyRows::delete_top};
  sketch_.begin();
  (this->*random_.pick(kChanges))();
  if (random_.one_in(2)) return sketch_.roll_back();
  sketch_.add("SAVEPOINT s");
  (this->*random_.pick(kChanges))();
  sketch_.add("ROLLBACK TO SAVEPOINT s");
  sketch_.commit();
}

void AnyRows::set_increment() {
  constexpr std::array<uint64_t, 5> kIncrements{1, 1, 2, 3, 10};
  if (!sketch_.speaks(Grammar::mysql)) return;
  const uint64_t increment = random_.pick(kIncrements);
  sketch_.add(fmt::format("SET auto_increment_increment = {}, auto_increment_offset = {}",
                          increment, random_.between(1, increment)));
}

void AnyRows::flush() {
  sketch_.commit();
  if (sketch_.speaks(Grammar::sqlite)) return sketch_.add("PRAGMA wal_checkpoint(TRUNCATE)");
  sketch_.add(sketch_.speaks(Grammar::postgres) || sketch_.vocabulary.whole_engine
                  ? "CHECKPOINT"
                  : "FLUSH ENGINE LOGS");
}

}  // namespace recount::torture
