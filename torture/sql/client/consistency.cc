#include "torture/sql/client/consistency.h"

#include <algorithm>
#include <set>
#include <span>

#include "base/text.h"
#include "engine/sql_error.h"
#include "torture/sql/client/observer.h"

namespace recount::torture {
namespace {

using Cells = std::vector<sql::Cell>;
using Fault = std::optional<std::string>;
using Key = TableShape::Key;

// A key is most likely to remember the values of the rows that were removed last. Those tend to lie
// at its top, so that is where free values are tried.
constexpr size_t kFreeValuesTried = 2;
// The last of a table. Reading through each key has covered all of them.
constexpr size_t kDuplicatesTried = 64;

// How many rows have each value.
using Taken = std::map<uint64_t, uint64_t>;

std::vector<uint64_t> free_values(const Taken& taken, uint64_t maximum) {
  std::vector<uint64_t> values;
  for (auto entry = taken.rbegin(); entry != taken.rend(); ++entry) {
    const uint64_t value = entry->first;
    if (value < maximum && !taken.contains(value + 1)) values.push_back(value + 1);
    if (values.size() == kFreeValuesTried) break;
  }
  return values;
}

bool is_integer(const sql::Cell& cell) {
  return cell && parse_unsigned(std::string_view(*cell).substr(cell->starts_with('-') ? 1 : 0));
}

class Examiner {
 public:
  Examiner(Session& session, const Dialect& dialect, const sql::TableName& table,
           const TableShape& shape, const sql::Reply& all, bool has_constraints)
      : session_(session),
        dialect_(dialect),
        table_(table),
        shape_(shape),
        rows_(all.rows),
        has_constraints_(has_constraints) {}

  // Reads come before writes, which could mend what is wrong.
  Fault examine() {
    for (const Key& key : shape_.keys) {
      if (Fault fault = compare_rows_through(key)) return fault;
      if (Fault fault = look_up_by(key)) return fault;
    }
    if (const Fault found = dialect_.check(session_, table_))
      return "the database's own check says: " + *found;
    if (rows_.empty()) return std::nullopt;
    for (const auto test : {&Examiner::insert_duplicates, &Examiner::move_to_free_values}) {
      for (const Key& key : shape_.keys) {
        if (!key.unique || key.is_partial) continue;
        if (Fault fault = (this->*test)(key)) return fault;
      }
    }
    return std::nullopt;
  }

  Fault examine_without_scans() {
    for (const Key& key : shape_.keys) {
      if (Fault fault = look_up_by(key)) return fault;
    }
    for (const Key& key : shape_.keys) {
      if (!key.unique || key.is_partial) continue;
      if (Fault fault = insert_duplicates(key)) return fault;
    }
    return std::nullopt;
  }

 private:
  Fault compare_rows_through(const Key& key) {
    const std::optional<std::string> select = dialect_.select_through(table_, key);
    if (!select) return std::nullopt;
    const sql::Reply found = session_.must(*select);
    if (found.rows == rows_) return std::nullopt;
    const std::vector<Row> through_key = to_rows(found.rows, shape_, false);
    const std::vector<Row> in_table = to_rows(rows_, shape_, false);
    const auto [extra, missing] =
        std::mismatch(through_key.begin(), through_key.end(), in_table.begin(), in_table.end());
    if (missing != in_table.end() && (extra == through_key.end() || *missing < *extra))
      return fmt::format("key {} lacks row ({})", key.name, missing->text);
    if (extra == through_key.end()) return std::nullopt;
    return fmt::format("key {} gives row ({}) once too often", key.name, extra->text);
  }

  // A scan starts at one end, and would not notice that a search goes astray.
  Fault look_up_by(const Key& key) {
    const std::optional<size_t> column = shape_.find(key.columns.front());
    if (!key.unique || !column || !shape_.columns[*column].maximum() || rows_.empty())
      return std::nullopt;
    const Cells& row = rows_[rows_.size() / 2];
    if (!is_integer(row.at(*column))) return std::nullopt;
    const sql::Reply found =
        session_.must(fmt::format("SELECT * FROM {} WHERE {} = {}", dialect_.full_name(table_),
                                  dialect_.quote(key.columns.front()), *row[*column]));
    const std::vector<Row> wanted = to_rows({row}, shape_, false);
    if (only_in(wanted, to_rows(found.rows, shape_, false)).empty()) return std::nullopt;
    return fmt::format("a search in key {} does not find row ({})", key.name, wanted.front().text);
  }

  // Only the key's own columns are given, so that no other key rejects the row in its place.
  Fault insert_duplicates(const Key& key) {
    const std::optional<size_t> id = shape_.id_position();
    const bool holds_id = id && holds(key, shape_.columns[*id]);
    std::vector<std::string> columns = dialect_.quote_each(key.columns);
    const std::string source = holds_id ? values_of(key) : select_of(columns, id.has_value());
    if (source.empty()) return std::nullopt;
    if (id && !holds_id) columns.push_back(dialect_.quote(shape_.columns[*id].name));
    const std::string target =
        fmt::format("{} ({})", dialect_.full_name(table_), join(columns, ", "));
    const std::string insert = dialect_.insert_unless_duplicate(target, source);
    const sql::Reply reply = session_.execute(insert);
    if (!reply.ok() && (!has_constraints_ || storage_has_failed(reply)))
      fail_statement(insert, reply);
    if (!reply.ok() || reply.affected_rows == 0) return std::nullopt;
    return fmt::format("unique key {} accepts a value that a row has already", key.name);
  }

  std::string select_of(const std::vector<std::string>& columns, bool with_id) const {
    return fmt::format("SELECT {}{} FROM {} WHERE {} IS NOT NULL ORDER BY {} DESC LIMIT {}",
                       join(columns, ", "), with_id ? ", 0" : "", dialect_.full_name(table_),
                       join(columns, " IS NOT NULL AND "), columns.back(), kDuplicatesTried);
  }

  // In InnoDB, a duplicate id that comes from a SELECT would raise the counter.
  std::string values_of(const Key& key) const {
    std::vector<std::string> tuples;
    for (const Cells& row : std::span(rows_).last(std::min(rows_.size(), kDuplicatesTried))) {
      std::vector<std::string> values;
      for (const std::string& name : key.columns) {
        const size_t column = shape_.find(name).value();
        if (shape_.columns[column].maximum() && is_integer(row.at(column)))
          values.push_back(*row[column]);
      }
      if (values.size() == key.columns.size()) tuples.push_back(join(values, ", "));
    }
    return tuples.empty() ? "" : "VALUES (" + join(tuples, "), (") + ")";
  }

  // Rows that share a value of one column get another that no row has. That cannot make two rows
  // alike in any key.
  Fault move_to_free_values(const Key& key) {
    const size_t position = shape_.find(key.columns.back()).value();
    const TableShape::Column& column = shape_.columns[position];
    if (column.is_id || !column.maximum() || any_update_may_collide() ||
        !moved_.insert(position).second)
      return std::nullopt;
    Taken taken;
    for (const Cells& row : rows_) {
      if (const auto value = parse_unsigned(row.at(position).value_or(""))) ++taken[*value];
    }
    if (taken.empty()) return std::nullopt;
    const auto is_rarer = [](const auto& a, const auto& b) { return a.second < b.second; };
    uint64_t from = std::min_element(taken.begin(), taken.end(), is_rarer)->first;
    for (const uint64_t to : free_values(taken, *column.maximum())) {
      const std::string update =
          fmt::format("UPDATE {0} SET {1} = {2} WHERE {1} = {3}", dialect_.full_name(table_),
                      dialect_.quote(column.name), to, std::exchange(from, to));
      const sql::Reply reply = session_.execute(update);
      if (storage_has_failed(reply)) fail_statement(update, reply);
      if (reply.error == static_cast<uint32_t>(engine::Code::duplicate_entry))
        return fmt::format("no row has {} = {}, yet: {}", column.name, to, reply.message);
    }
    return std::nullopt;
  }

  bool holds(const Key& key, const TableShape::Column& column) const {
    return std::count(key.columns.begin(), key.columns.end(), column.name) > 0;
  }

  // In a unique key on a column that follows the clock, or the other columns. An expression or an
  // invisible column, which the shape lacks, may do either.
  bool any_update_may_collide() const {
    const auto may_change = [&](const std::string& name) {
      const std::optional<size_t> column = shape_.find(name);
      return !column || shape_.columns[*column].may_follow_the_clock() ||
             shape_.columns[*column].is_computed;
    };
    return std::any_of(shape_.keys.begin(), shape_.keys.end(), [&](const Key& key) {
      return key.unique && std::any_of(key.columns.begin(), key.columns.end(), may_change);
    });
  }

  Session& session_;
  const Dialect& dialect_;
  const sql::TableName& table_;
  const TableShape& shape_;
  const std::vector<Cells>& rows_;
  const bool has_constraints_;
  std::set<size_t> moved_;  // columns that no longer hold what rows_ says
};

}  // namespace

std::optional<std::string> find_inconsistency(Session& session, const Dialect& dialect,
                                              const sql::TableName& table, const TableShape& shape,
                                              const sql::Reply& all, bool has_constraints) {
  const Fault fault = Examiner(session, dialect, table, shape, all, has_constraints).examine();
  return fault ? std::optional(printable(*fault)) : std::nullopt;
}

std::optional<std::string> find_inconsistency_among(Session& session, const Dialect& dialect,
                                                    const sql::TableName& table,
                                                    const TableShape& shape,
                                                    const sql::Reply& some) {
  const Fault fault = Examiner(session, dialect, table, shape, some, true).examine_without_scans();
  return fault ? std::optional(printable(*fault)) : std::nullopt;
}

}  // namespace recount::torture
