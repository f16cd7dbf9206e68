#include "torture/sql/parsed/foresight.h"

#include <algorithm>

#include "base/text.h"
#include "engine/collation.h"
#include "engine/sql/ddl/alter_schema.h"
#include "engine/sql_error.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

// For each column of the result, which cell of a source row it keeps; none if that is unknown.
using Sources = std::vector<std::optional<size_t>>;

std::vector<std::string> patterns_from(const Sources& sources, const sql::Reply& reply) {
  std::vector<std::string> patterns;
  patterns.reserve(reply.rows.size());
  for (const std::vector<sql::Cell>& row : reply.rows) {
    std::vector<std::string> cells;
    for (const std::optional<size_t> source : sources)
      cells.push_back(source ? cell_text(row.at(*source)) : std::string(1, kAnyText));
    patterns.push_back(join(cells, kCellSeparator));
  }
  return patterns;
}

// Whether every value of that column is a number that an integer column keeps. For the id, 0 asks
// for another.
bool keeps_values(const engine::Column& column, const sql::Reply& reply, size_t source) {
  if (column.type != engine::Type::integer || column.is_bits()) return false;
  return std::all_of(reply.rows.begin(), reply.rows.end(), [&](const std::vector<sql::Cell>& row) {
    const std::optional<uint64_t> number = parse_unsigned(row.at(source).value_or(""));
    return number > 0U && *number <= column.maximum() && std::to_string(*number) == row[source];
  });
}

using engine::Value;
using Column = TableShape::Column;
using PatternCells = std::vector<std::string>;

constexpr uint64_t kLongestRepeatBytes = uint64_t{16} << 20;

std::string any_text() { return {kAnyText}; }

bool is_plain_text(const Given& value) { return value && value->text() && !value->text()->exact; }

// Literals, and the two functions that make a long value out of them.
Given constant(const sql::Expr& expr) {
  if (expr.kind == sql::Expr::Kind::literal) return expr.value;
  if (expr.kind != sql::Expr::Kind::call || expr.arguments.size() != 2) return std::nullopt;
  const Given first = constant(expr.arguments[0]);
  const Given second = constant(expr.arguments[1]);
  if (!is_plain_text(first) || !second) return std::nullopt;
  const std::string& text = first->text()->bytes;
  if (expr.name == "CONCAT" && is_plain_text(second))
    return Value::string(text + second->text()->bytes);
  const std::optional<uint64_t> times = parse_unsigned(second->to_string());
  if (expr.name != "REPEAT" || !times || *times > kLongestRepeatBytes / (text.size() + 1))
    return std::nullopt;
  std::string repeated;
  for (uint64_t i = 0; i < *times; ++i) repeated += text;
  return Value::string(std::move(repeated));
}

// As a cell or a field of a file gives it: a whole number in its usual spelling, or else text.
Value read_value(const std::string& text) {
  const std::optional<uint64_t> number = parse_unsigned(text);
  return number && std::to_string(*number) == text ? Value::integer(*number) : Value::string(text);
}

bool keeps(const Column& column, const Value& value) {
  if (value.is_null()) return column.nullable && !column.is_id && !column.may_follow_the_clock();
  if (const engine::Number* number = value.number()) {
    const std::optional<uint64_t> maximum = column.maximum();
    if (!maximum || number->scale != 0 || column.type.find("zerofill") != std::string::npos)
      return false;
    const engine::Int128 minimum = column.is_unsigned() ? 0 : -engine::Int128{*maximum} - 1;
    return number->units >= minimum && number->units <= *maximum &&
           (number->units != 0 || !column.is_id);
  }
  // Other characters depend on the column's character set.
  const std::string& text = value.text()->bytes;
  return !value.text()->exact && column.text_length() > 0 && text.size() <= column.text_length() &&
         std::all_of(text.begin(), text.end(), [](char c) { return c >= ' ' && c <= '~'; });
}

std::string pattern_of(const Column& column, const Given& value) {
  return value && keeps(column, *value) ? cell_text(value->to_cell()) : any_text();
}

// The cells that assignments give to any row; nothing where they leave a cell alone.
using Assigned = std::vector<std::optional<std::string>>;

std::optional<Assigned> assigned_by(const std::vector<sql::Assignment>& assignments,
                                    const TableShape& shape) {
  Assigned cells(shape.columns.size());
  for (size_t i = 0; i < cells.size() && !assignments.empty(); ++i) {
    if (shape.columns[i].may_follow_the_clock()) cells[i] = any_text();
  }
  for (const sql::Assignment& assignment : assignments) {
    const std::optional<size_t> column = shape.find(assignment.column);
    if (!column) return std::nullopt;
    cells[*column] = pattern_of(shape.columns[*column], constant(assignment.value));
  }
  return cells;
}

std::string overlaid(PatternCells cells, const Assigned& assigned) {
  for (size_t i = 0; i < cells.size(); ++i) {
    if (assigned.at(i)) cells[i] = *assigned[i];
  }
  return join(cells, kCellSeparator);
}

}  // namespace

std::optional<std::vector<std::string>> foresee_altered(const sql::AlterTable& alter,
                                                        const sql::Reply& before) {
  Sources sources;
  try {
    for (const sql::PlacedColumn& column : sql::order_columns(before.columns, alter)) {
      const bool kept =
          column.origin && (column.clause == nullptr ||
                            keeps_values(column.clause->definition.column, before, *column.origin));
      sources.push_back(kept ? column.origin : std::nullopt);
    }
  } catch (const engine::SqlError&) {
    return std::nullopt;
  }
  // A new primary key turns NULL into something else, where the sql_mode lets it.
  for (const sql::KeyDefinition& key : alter.keys) {
    for (std::optional<size_t>& source : sources) {
      const auto is_null = [&](const std::vector<sql::Cell>& row) { return !row.at(*source); };
      if (key.kind == engine::Index::Kind::primary && source &&
          std::any_of(before.rows.begin(), before.rows.end(), is_null)) {
        source.reset();
      }
    }
  }
  return patterns_from(sources, before);
}

std::vector<std::string> foresee_created(const sql::CreateTable& create,
                                         const sql::Reply& selected) {
  Sources sources;
  for (size_t i = 0; i < selected.columns.size(); ++i) sources.emplace_back(i);
  size_t unselected = 0;
  for (const sql::ColumnDefinition& definition : create.columns) {
    const auto same = std::find_if(
        selected.columns.begin(), selected.columns.end(),
        [&](const auto& name) { return engine::same_name(name, definition.column.name); });
    const auto source = static_cast<size_t>(same - selected.columns.begin());
    if (same == selected.columns.end()) {
      ++unselected;
    } else if (!keeps_values(definition.column, selected, source)) {
      sources[source].reset();
    }
  }
  // An expression's values are stored in a type that the database picks.
  const auto& items = std::get<sql::Select>(create.fill->source).items;
  const bool has_expression = std::any_of(items.begin(), items.end(), [](const auto& item) {
    return item.value && item.value->kind != sql::Expr::Kind::column;
  });
  if (has_expression) sources.assign(sources.size(), std::nullopt);
  sources.insert(sources.begin(), unselected, std::nullopt);
  return patterns_from(sources, selected);
}

GivenRows given_by(const sql::Insert::Values& values) {
  GivenRows rows;
  for (const std::vector<sql::Expr>& row : values)
    std::transform(row.begin(), row.end(), std::back_inserter(rows.emplace_back()), constant);
  return rows;
}

// Only a column of integers is sure to mean what its cells say: an ENUM may give its index.
GivenRows given_by(const sql::Select& select, const TableShape& source,
                   const sql::Reply& selected) {
  GivenRows rows(selected.rows.size(), std::vector<Given>(selected.columns.size()));
  if (select.items.size() != selected.columns.size()) return rows;
  for (size_t i = 0; i < select.items.size(); ++i) {
    const std::optional<sql::Expr>& item = select.items[i].value;
    if (!item) continue;
    const auto column =
        item->kind == sql::Expr::Kind::column ? source.find(item->name) : std::nullopt;
    const bool holds_integers = column && source.columns[*column].maximum();
    for (size_t row = 0; row < rows.size(); ++row) {
      const sql::Cell& cell = selected.rows[row].at(i);
      if (!holds_integers) {
        rows[row][i] = constant(*item);
      } else if (!cell || parse_unsigned(*cell)) {
        rows[row][i] = cell ? Value::integer(*parse_unsigned(*cell)) : Value();
      }
    }
  }
  return rows;
}

std::optional<GivenRows> given_by(const sql::FileFormat& format, std::string_view file) {
  const bool is_plain = format.field_end == "\t" && format.line_end == "\n" &&
                        format.enclosure.empty() && format.line_start.empty() &&
                        format.ignored_lines == 0 && format.escape == "\\" &&
                        format.character_set.empty() && file.ends_with('\n');
  const auto is_ordinary = [](char c) {
    return c == '\t' || c == '\n' || (c >= ' ' && c <= '~' && c != '\\');
  };
  if (!is_plain || !std::all_of(file.begin(), file.end(), is_ordinary)) return std::nullopt;
  GivenRows rows;
  for (const std::string& line : split(file.substr(0, file.size() - 1), '\n')) {
    if (line.empty()) return std::nullopt;
    std::vector<Given>& row = rows.emplace_back();
    for (const std::string& field : split(line, '\t')) row.emplace_back(read_value(field));
  }
  return rows;
}

std::optional<Patterns> foresee_inserted(const sql::Insert& insert, const TableShape& shape,
                                         const GivenRows& given, const sql::Reply& existing) {
  std::vector<std::optional<size_t>> targets;  // none: a variable of LOAD DATA
  for (const std::string& name : insert.columns.value_or(shape.names())) {
    if (!targets.emplace_back(shape.find(name)) && !name.empty()) return std::nullopt;
  }
  PatternCells omitted;
  for (const Column& column : shape.columns)
    omitted.push_back(pattern_of(column, column.default_text ? Given() : Value()));
  const std::optional<Assigned> computed = assigned_by(insert.computed, shape);
  const std::optional<Assigned> updated = assigned_by(insert.on_duplicate, shape);
  std::optional<Patterns> patterns = foresee_updated(insert.on_duplicate, shape, existing);
  if (!computed || !patterns) return std::nullopt;

  for (const std::vector<Given>& row : given) {
    PatternCells cells = omitted;
    for (size_t i = 0; i < targets.size(); ++i) {
      if (!targets[i]) continue;
      cells[*targets[i]] =
          pattern_of(shape.columns[*targets[i]], i < row.size() ? row[i] : Given());
    }
    patterns->push_back(overlaid(cells, *computed));
    // A later row of the statement may meet this one.
    if (!insert.on_duplicate.empty()) patterns->push_back(overlaid(cells, *updated));
  }
  return patterns;
}

std::optional<Patterns> foresee_updated(const std::vector<sql::Assignment>& assignments,
                                        const TableShape& shape, const sql::Reply& matched) {
  const std::optional<Assigned> assigned = assigned_by(assignments, shape);
  if (!assigned) return std::nullopt;
  // In the order of the rows that they will be held against, which keeps that quick.
  std::multimap<uint64_t, std::string> by_id;
  const std::optional<size_t> id = shape.id_position();
  for (const std::vector<sql::Cell>& row : matched.rows) {
    PatternCells cells;
    std::transform(row.begin(), row.end(), std::back_inserter(cells), cell_text);
    by_id.emplace(id ? parse_unsigned(cells.at(*id)).value_or(0) : 0, overlaid(cells, *assigned));
  }
  Patterns patterns;
  for (auto& entry : by_id) patterns.push_back(std::move(entry.second));
  return patterns;
}

}  // namespace recount::torture
