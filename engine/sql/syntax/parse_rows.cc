// SELECT, and the statements that change rows.

#include <algorithm>

#include "base/text.h"
#include "engine/collation.h"
#include "engine/sql/syntax/parser.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

void refuse_joins(const Parser& in) {
  if (in.at(",") || in.at("JOIN") || in.at("INNER") || in.at("LEFT") || in.at("RIGHT") ||
      in.at("CROSS") || in.at("USING")) {
    engine::refuse_unsupported("JOIN, or more than one table in a statement");
  }
}

void skip_alias(Parser& in) {
  if (in.accept("AS") || in.at_name()) in.name();
  refuse_joins(in);
}

// Returns the index that FORCE INDEX names. The other hints leave the choice open.
std::string parse_index_hint(Parser& in) {
  const bool forces = in.at("FORCE");
  if (!in.accept_any(
          {"FORCE INDEX", "FORCE KEY", "USE INDEX", "USE KEY", "IGNORE INDEX", "IGNORE KEY"}))
    return "";
  in.expect("(");
  const std::vector<std::string> names =
      in.list([&] { return in.accept("PRIMARY") ? "PRIMARY" : in.name(); });
  in.expect(")");
  return forces ? names.front() : "";
}

Filter parse_filter(Parser& in) {
  Filter filter;
  const Token first = in.peek();
  if (in.accept("WHERE")) filter.where = parse_expression(in);
  in.refuse_any({"GROUP BY", "HAVING"});
  if (in.accept("ORDER BY")) filter.order = parse_order(in);
  if (in.accept("LIMIT")) {
    filter.limit = in.integer();
    if (in.accept(",")) {
      filter.offset = std::exchange(*filter.limit, in.integer());
    } else if (in.accept("OFFSET")) {
      filter.offset = in.integer();
    }
  }
  in.refuse_any({"UNION", "RETURNING", "INTO"});
  if (in.peek().text.data() != first.text.data()) filter.text = in.text_since(first);
  return filter;
}

Select::Item parse_item(Parser& in) {
  if (in.accept("*")) return {};
  if (Parser ahead = in; ahead.at_name() && (ahead.take(), ahead.accept(". *"))) {
    in = ahead;
    return {};
  }
  const Token first = in.peek();
  Select::Item item{.value = parse_expression(in)};
  if (in.accept("AS") || in.at_name()) {
    item.label = in.at_name() ? in.name() : in.string();
  } else if (item.value->kind == Expr::Kind::column) {
    item.label = item.value->name;
  } else {
    const engine::Text* text = item.value->value.text();
    item.label = text != nullptr ? text->bytes : std::string(in.text_since(first));
  }
  return item;
}

std::vector<Assignment> parse_assignments(Parser& in) {
  return in.list([&] {
    Assignment assignment{.column = in.column_name()};
    if (!in.accept(":=")) in.expect("=");
    const Token first = in.peek();
    assignment.value = parse_expression(in);
    assignment.value_text = in.text_since(first);
    return assignment;
  });
}

// "(a, b)", or "()".
template <class ParseOne>
auto parenthesised(Parser& in, ParseOne parse_one) {
  in.expect("(");
  auto items = in.at(")") ? decltype(in.list(parse_one))() : in.list(parse_one);
  in.expect(")");
  return items;
}

void parse_source(Parser& in, Insert& insert) {
  if (!insert.columns && in.accept("SET")) {
    insert.columns.emplace();
    Insert::Values values(1);
    for (Assignment& assignment : parse_assignments(in)) {
      insert.columns->push_back(std::move(assignment.column));
      values[0].push_back(std::move(assignment.value));
    }
    insert.source = std::move(values);
  } else if (in.accept_any({"VALUES", "VALUE"})) {
    insert.source =
        in.list([&] { return parenthesised(in, [&] { return parse_expression(in); }); });
  } else if (in.at("SELECT")) {
    insert.source = parse_select(in);
  } else if (in.at("( SELECT")) {
    in.take();
    insert.source = parse_select(in);
    in.expect(")");
  } else {
    in.fail_expecting("VALUES, SET or SELECT");
  }
}

void parse_separators(Parser& in, FileFormat& file) {
  const auto clause = [&](std::string_view phrase, std::string& value) {
    if (!in.accept(phrase)) return false;
    value = in.string();
    return true;
  };
  if (in.accept_any({"FIELDS", "COLUMNS"})) {
    while (clause("TERMINATED BY", file.field_end) || clause("ENCLOSED BY", file.enclosure) ||
           clause("OPTIONALLY ENCLOSED BY", file.enclosure) || clause("ESCAPED BY", file.escape)) {
    }
  }
  if (in.accept("LINES")) {
    while (clause("STARTING BY", file.line_start) || clause("TERMINATED BY", file.line_end)) {
    }
  }
  if (file.field_end.empty() || file.line_end.empty()) {
    engine::refuse_unsupported("LOAD DATA with an empty terminator");
  }
  if (file.enclosure.size() > 1 || file.escape.size() > 1) {
    refuse(engine::Code::syntax, "ENCLOSED BY and ESCAPED BY take one character");
  }
}

// INSERT … AS new (a, b): in ON DUPLICATE KEY UPDATE, new.column and a are then VALUES(column).
struct RowAlias {
  std::string name;
  std::vector<std::string> columns;
};

void resolve_alias(Expr& expr, const RowAlias& alias) {
  for (Expr& argument : expr.arguments) resolve_alias(argument, alias);
  if (expr.kind != Expr::Kind::column) return;
  const auto place =
      std::find_if(alias.columns.begin(), alias.columns.end(),
                   [&](const auto& each) { return engine::same_name(each, expr.name); });
  const bool is_listed = place != alias.columns.end();
  if (expr.table.name != alias.name && !(is_listed && expr.table.name.empty())) return;
  expr.kind = Expr::Kind::inserted_value;
  if (is_listed) expr.value = Value::integer(place - alias.columns.begin());
}

}  // namespace

std::vector<Filter::Order> parse_order(Parser& in) {
  return in.list([&] {
    Filter::Order order{.key = parse_expression(in)};
    order.descending = !in.accept("ASC") && in.accept("DESC");
    return order;
  });
}

Select parse_select(Parser& in) {
  const Token first = in.take();
  in.accept_any({"ALL", "SQL_NO_CACHE"});
  in.refuse_any({"DISTINCT"});
  Select select{.items = in.list([&] { return parse_item(in); })};
  if (in.accept("FROM") && !in.accept("DUAL")) {
    if (in.at("(")) engine::refuse_unsupported("subqueries");
    select.table = in.table_name();
    skip_alias(in);
    select.forced_index = parse_index_hint(in);
  }
  select.filter = parse_filter(in);
  select.locks_rows = in.accept_any({"FOR UPDATE", "FOR SHARE", "LOCK IN SHARE MODE"});
  select.text = in.text_since(first);
  return select;
}

Insert parse_insert(Parser& in, bool replaces) {
  in.accept_any({"LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED"});
  Insert insert{.replaces = replaces, .ignores = !replaces && in.accept("IGNORE")};
  in.accept("INTO");
  insert.table = in.table_name();
  if (in.at("(") && !in.at("( SELECT")) {
    insert.columns = parenthesised(in, [&] { return in.column_name(); });
    if (insert.columns->empty()) insert.columns.reset();
  }
  parse_source(in, insert);
  std::optional<RowAlias> alias;
  if (in.accept("AS")) {
    alias = {.name = in.name()};
    if (in.at("(")) alias->columns = parenthesised(in, [&] { return in.name(); });
  }
  if (!replaces && in.accept("ON DUPLICATE KEY UPDATE"))
    insert.on_duplicate = parse_assignments(in);
  for (Assignment& assignment : insert.on_duplicate) {
    if (alias) resolve_alias(assignment.value, *alias);
  }
  in.refuse_any({"RETURNING"});
  return insert;
}

Insert parse_load_data(Parser& in) {
  in.refuse_any({"XML", "INDEX"});
  in.expect("DATA");
  in.accept_any({"LOW_PRIORITY", "CONCURRENT"});
  const bool local = in.accept("LOCAL");
  in.expect("INFILE");
  FileFormat file{.path = in.string()};
  Insert insert{.replaces = in.accept("REPLACE")};
  insert.ignores = !insert.replaces && (in.accept("IGNORE") || local);
  in.expect("INTO TABLE");
  insert.table = in.table_name();
  if (in.accept_any({"CHARACTER SET", "CHARSET"})) file.character_set = to_lower(in.take().value());
  parse_separators(in, file);
  if (in.accept("IGNORE")) {
    file.ignored_lines = in.integer();
    if (!in.accept("ROWS")) in.expect("LINES");
  }
  if (in.at("(")) {
    insert.columns = parenthesised(in, [&] {
      if (!in.at("@")) return in.name();
      insert.variables.push_back(parse_variable(in).name);
      return std::string();
    });
  }
  if (in.accept("SET")) insert.computed = parse_assignments(in);
  insert.source = std::move(file);
  return insert;
}

Update parse_update(Parser& in) {
  in.accept("LOW_PRIORITY");
  Update update{.ignores = in.accept("IGNORE")};
  update.table = in.table_name();
  skip_alias(in);
  in.expect("SET");
  update.assignments = parse_assignments(in);
  update.filter = parse_filter(in);
  return update;
}

Delete parse_delete(Parser& in) {
  while (in.accept_any({"LOW_PRIORITY", "QUICK", "IGNORE"})) {
  }
  in.expect("FROM");
  Delete erase{.table = in.table_name()};
  skip_alias(in);
  erase.filter = parse_filter(in);
  return erase;
}

}  // namespace recount::sql
