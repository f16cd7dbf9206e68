#include "torture/sql/parsed/classify.h"

#include <algorithm>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "engine/collation.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/oracle/row_text.h"
#include "torture/sql/parsed/foresight.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {
namespace {

using Kind = Call::Kind;

// ON DUPLICATE KEY UPDATE could meet any row, so each becomes a pattern in the history. In a larger
// table only the number of rows that it changes is checked.
constexpr size_t kMaxRowsForUpsert = 256;

// What a value for the id column gives: 0 asks for an id, or is not positive.
uint64_t given_id(const sql::Expr& value) {
  if (value.kind == sql::Expr::Kind::column_default) return 0;
  if (value.kind != sql::Expr::Kind::literal) return kUnbounded;
  const engine::Int128 number = value.value.to_number().rescaled(0).units;
  return static_cast<uint64_t>(std::clamp<engine::Int128>(number, 0, kUnbounded));
}

// If so, the client must not evaluate it beforehand: the statement would then do something else.
bool changes_the_session(const sql::Expr& expr) {
  const bool sets_id = expr.name == "LAST_INSERT_ID" && !expr.arguments.empty();
  return sets_id || expr.kind == sql::Expr::Kind::user_assignment ||
         std::any_of(expr.arguments.begin(), expr.arguments.end(), changes_the_session);
}

bool is_repeatable(const sql::Filter& filter) {
  const auto changes = [](const sql::Filter::Order& by) { return changes_the_session(by.key); };
  return !(filter.where && changes_the_session(*filter.where)) &&
         std::none_of(filter.order.begin(), filter.order.end(), changes);
}

bool is_repeatable(const sql::Select& query) {
  const auto changes = [](const auto& item) {
    return item.value && changes_the_session(*item.value);
  };
  return is_repeatable(query.filter) &&
         std::none_of(query.items.begin(), query.items.end(), changes);
}

Kind kind_of(sql::ResetTable::Action action) {
  using Action = sql::ResetTable::Action;
  if (action == Action::truncate) return Kind::truncate;
  return action == Action::discard ? Kind::discard : Kind::import;
}

Call::IdChange id_change_of(const sql::AlterTable& alter, const TableShape& shape) {
  using enum Call::IdChange;
  const std::optional<size_t> id = shape.id_position();
  const auto is_id = [&](const std::string& name) { return id && shape.find(name) == id; };
  for (const sql::AlterTable::Drop& dropped : alter.dropped_columns) {
    if (is_id(dropped.name)) return replaced;
  }
  Call::IdChange change = none;
  for (const sql::AlterTable::Column& clause : alter.columns) {
    const engine::Column& column = clause.definition.column;
    const bool is_skipped =
        clause.optional && (clause.old_name.empty() ? shape.find(column.name).has_value()
                                                    : !shape.find(clause.old_name));
    if (is_skipped) continue;
    if (is_id(clause.old_name) != column.auto_increment) return replaced;
    if (column.auto_increment && column.type == engine::Type::integer &&
        column.maximum() != shape.id_maximum())
      change = retyped;
  }
  return change;
}

bool only_sets_counter(const sql::AlterTable& alter) {
  return alter.options.auto_increment && alter.columns.empty() && alter.dropped_columns.empty() &&
         alter.keys.empty() && !alter.new_name;
}

class Classifier {
 public:
  Classifier(Session& session, const Dialect& dialect, bool has_lanes)
      : session_(session), dialect_(dialect), has_lanes_(has_lanes) {}
  Classification take() { return std::move(result_); }

  void operator()(const sql::Insert& insert) {
    start_write(Kind::insert, insert.table);
    const std::optional<size_t> id = id_position(insert);
    const auto* values = std::get_if<sql::Insert::Values>(&insert.source);
    const std::optional<GivenRows> given = rows_given_by(insert);
    const uint64_t rows = given ? given->size() : most_rows_of(insert);
    result_.given_ids.emplace();
    if (id && values == nullptr) give(kUnbounded);
    for (size_t i = 0; id && values != nullptr && i < rows; ++i) {
      if (*id < (*values)[i].size()) give(given_id((*values)[i][*id]));
    }
    assign(insert.on_duplicate);
    assign(insert.computed);
    // Bulk reservations double, and an explicit id can make a statement reserve its rest again.
    call_.reservable = values == nullptr || call_.highest_given > 0 ? 2 * rows : rows;

    const bool may_drop = insert.ignores || insert.replaces || !insert.on_duplicate.empty();
    call_.footprint = {.min_added = may_drop || !given ? 0 : rows, .max_added = rows};
    if (insert.replaces) call_.footprint.max_removed = rows * engine::Schema::kMaxIndexes;
    if (!insert.on_duplicate.empty()) call_.footprint.max_removed = rows;

    const sql::Reply existing =
        insert.on_duplicate.empty()
            ? sql::Reply()
            : select(insert.table, fmt::format("LIMIT {}", kMaxRowsForUpsert));
    if (given && existing.ok() && existing.rows.size() < kMaxRowsForUpsert)
      call_.foreseen = foresee_inserted(insert, shape_, *given, existing);
  }

  // PostgreSQL's SELECT nextval('TABLE_id_seq').
  void operator()(const sql::Select& query) {
    const std::optional<sql::Expr>& value = query.items.front().value;
    if (!value || value->name != "NEXTVAL" || value->arguments.size() != 1) return;
    const std::string sequence = value->arguments.front().value.to_string();
    start_write(Kind::insert, {sequence.substr(0, sequence.rfind("_id_seq"))});
    call_.reservable = 1;
    result_.returns_id = true;
  }

  void operator()(const sql::Update& update) {
    start_write(Kind::update, update.table);
    assign(update.assignments);
    const sql::Reply matched = match(update.table, update.filter);
    call_.footprint = {.max_added = matched.rows.size(), .max_removed = matched.rows.size()};
    if (call_.removable) call_.foreseen = foresee_updated(update.assignments, shape_, matched);
  }

  void operator()(const sql::Delete& erase) {
    start_write(Kind::erase, erase.table);
    const uint64_t rows = match(erase.table, erase.filter).rows.size();
    call_.footprint = {.min_removed = is_repeatable(erase.filter) ? rows : 0, .max_removed = rows};
  }

  void operator()(const sql::CreateTable& create) {
    commit_first(Kind::create, {create.table});
    // With IF NOT EXISTS it may succeed and do nothing, and is then no barrier.
    if (create.if_not_exists && exists(create.table)) call_.kind = Kind::other;
    call_.counter = std::max<uint64_t>(create.options.auto_increment.value_or(1), 1);
    if (!create.fill) return;
    const auto& query = std::get<sql::Select>(create.fill->source);
    if (!is_repeatable(query)) {
      call_.foreseen.emplace(most_rows_of(*create.fill), std::string(1, kAnyText));
      return copies(call_.foreseen->size(), true);
    }
    const sql::Reply selected = session_.execute(std::string(query.text));
    call_.foreseen = foresee_created(create, selected);
    copies(selected.rows.size(), create.fill->ignores || create.fill->replaces);
  }

  void operator()(const sql::AlterTable& alter) {
    const std::optional<TableShape> shape = dialect_.describe(session_, alter.table);
    commit_first(shape ? Kind::alter : Kind::other, {alter.table});
    if (!shape) return;
    call_.counter = alter.options.auto_increment.value_or(1);
    if (only_sets_counter(alter)) {
      call_.kind = Kind::set_counter;
      return;
    }
    if (only_reorganises(alter)) return;
    if (alter.new_name) call_.tables.push_back(alter.new_name->name);
    call_.sets_counter = alter.options.auto_increment.has_value();
    call_.id_change = id_change_of(alter, *shape);
    call_.old_maximum = shape->id_maximum();
    const sql::Reply before = select(alter.table, "");
    if (before.ok()) call_.foreseen = foresee_altered(alter, before);
    copies(before.rows.size(), alter.ignores);
    // Only a new id column takes values from the counter.
    if (call_.id_change != Call::IdChange::replaced) call_.reservable = 0;
  }

  void operator()(const sql::ResetTable& reset) {
    commit_first(exists(reset.table) ? kind_of(reset.action) : Kind::other, {reset.table});
  }

  // It is about those that exist. Whether a missing one stops it shows in its answer.
  void operator()(const sql::DropTables& drop) {
    std::vector<sql::TableName> found = drop.tables;
    std::erase_if(found, [&](const sql::TableName& table) { return !exists(table); });
    commit_first(found.empty() ? Kind::other : Kind::drop, found);
  }

  void operator()(const sql::DropDatabase& drop) {
    sql::DropTables all;
    for (std::string& name : dialect_.tables(session_, drop.name))
      all.tables.push_back({std::move(name), drop.name});
    (*this)(all);
  }

  void operator()(const sql::RenameTables& rename) {
    std::vector<sql::TableName> names;
    for (const auto& [from, to] : rename.pairs) names.insert(names.end(), {from, to});
    commit_first(Kind::rename, names);
  }

  // OPTIMIZE changes nothing that a client can see, and promises nothing.
  void operator()(const sql::Maintain& statement) { commit_first(Kind::other, statement.tables); }
  void operator()(const sql::ToggleKeys& toggle) { commit_first(Kind::other, {toggle.table}); }
  void operator()(const sql::CreateDatabase& /*create*/) { commit_first(Kind::other, {}); }

  void operator()(const sql::LockTables& lock) {
    std::vector<sql::TableName> names;
    names.reserve(lock.items.size());
    for (const sql::LockTables::Item& item : lock.items) names.push_back(item.table);
    commit_first(lock.exports ? Kind::export_table : Kind::other, names);
  }

  void operator()(const sql::Command& command) {
    using Verb = sql::Command::Verb;
    switch (command.verb) {
      case Verb::commit: return commit_first(Kind::commit, {});
      case Verb::flush_logs: return commit_first(Kind::flush, {});
      case Verb::begin:
      case Verb::flush_tables: return commit_first(Kind::other, {});
      case Verb::rollback: call_.kind = Kind::rollback; return;
      case Verb::rollback_to: call_.kind = Kind::rollback_to; return;
      case Verb::checkpoint: call_.kind = Kind::checkpoint; return;
      default: return;
    }
  }

  template <class Other>
  void operator()(const Other& /*statement*/) {}

 private:
  bool exists(const sql::TableName& table) {
    const std::vector<std::string> tables = dialect_.tables(session_, table.database);
    return std::count(tables.begin(), tables.end(), table.name) > 0;
  }

  void start_write(Kind kind, const sql::TableName& table) {
    call_.kind = kind;
    call_.tables = {table.name};
    result_.database = table.database;
    result_.shape = dialect_.describe(session_, table);
    shape_ = result_.shape.value_or(TableShape());
    if (const std::optional<size_t> id = shape_.id_position())
      id_column_ = shape_.columns[*id].name;
  }

  void commit_first(Kind kind, const std::vector<sql::TableName>& tables) {
    call_.kind = kind;
    call_.commits = true;
    for (const sql::TableName& table : tables) call_.tables.push_back(table.name);
    if (!tables.empty()) result_.database = tables.front().database;
  }

  void copies(uint64_t rows, bool may_drop) {
    call_.footprint = {.min_added = may_drop ? 0 : rows, .max_added = rows};
    call_.reservable = 2 * rows;
  }

  bool names_id(const std::string& column) const {
    return !id_column_.empty() &&
           (engine::same_name(column, id_column_) || engine::same_name(column, "_rowid"));
  }

  void give(uint64_t id) {
    call_.highest_given = std::max(call_.highest_given, id);
    if (id == kUnbounded) result_.given_ids.reset();
    if (result_.given_ids) result_.given_ids->insert(id);
  }

  void assign(const std::vector<sql::Assignment>& assignments) {
    for (const sql::Assignment& assignment : assignments) {
      if (names_id(assignment.column)) give(given_id(assignment.value));
    }
  }

  std::optional<size_t> id_position(const sql::Insert& insert) {
    const std::vector<std::string> columns = insert.columns.value_or(shape_.names());
    for (size_t i = 0; i < columns.size(); ++i) {
      if (names_id(columns[i])) return i;
    }
    return std::nullopt;
  }

  static std::string text_of(const sql::FileFormat& format) {
    return recount::exists(format.path) && !is_directory(format.path) ? read_file(format.path) : "";
  }

  // Nothing for a file whose rows only the database can tell apart, or a query that can run once.
  std::optional<GivenRows> rows_given_by(const sql::Insert& insert) {
    if (const auto* values = std::get_if<sql::Insert::Values>(&insert.source))
      return given_by(*values);
    if (const auto* format = std::get_if<sql::FileFormat>(&insert.source))
      return given_by(*format, text_of(*format));
    const auto& query = std::get<sql::Select>(insert.source);
    if (!is_repeatable(query)) return std::nullopt;
    const std::optional<TableShape> source =
        query.table.name.empty() ? std::nullopt : dialect_.describe(session_, query.table);
    return given_by(query, source.value_or(TableShape()),
                    session_.execute(std::string(query.text)));
  }

  uint64_t most_rows_of(const sql::Insert& insert) {
    if (const auto* query = std::get_if<sql::Select>(&insert.source))
      return query->table.name.empty()
                 ? 1
                 : std::max<uint64_t>(select(query->table, "").rows.size(), 1);
    const auto& format = std::get<sql::FileFormat>(insert.source);
    const std::string text = text_of(format);
    const bool plain =
        format.line_end == "\n" && text.ends_with('\n') && text.find('\r') == std::string::npos;
    return plain ? static_cast<uint64_t>(std::count(text.begin(), text.end(), '\n')) : text.size();
  }

  sql::Reply select(const sql::TableName& table, std::string_view filter) {
    return session_.execute(fmt::format("SELECT * FROM {} {}", dialect_.full_name(table), filter));
  }

  // The rows that an UPDATE or DELETE may be about.
  sql::Reply match(const sql::TableName& table, const sql::Filter& filter) {
    sql::Reply matched = select(table, is_repeatable(filter) ? filter.text : "");
    if (matched.ok() && is_repeatable(filter))
      call_.removable = to_rows(matched.rows, shape_, has_lanes_);
    return matched;
  }

  Session& session_;
  const Dialect& dialect_;
  const bool has_lanes_;
  Classification result_;
  Call& call_ = result_.call;
  TableShape shape_;  // of the table whose rows it writes
  std::string id_column_;
};

}  // namespace

Classification classify(const sql::Statement& statement, Session& session, const Dialect& dialect,
                        bool has_lanes) {
  Classifier classifier(session, dialect, has_lanes);
  std::visit(classifier, statement);
  return classifier.take();
}

}  // namespace recount::torture
