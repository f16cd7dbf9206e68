#include "torture/harness/classify.h"

#include <algorithm>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "engine/collation.h"

namespace recount::torture {
namespace {

using Kind = Call::Kind;

// What a value for the id column gives: 0 asks for an id, or is not positive.
uint64_t given_id(const sql::Expr& value) {
  if (value.kind == sql::Expr::Kind::column_default) return 0;
  if (value.kind != sql::Expr::Kind::literal) return kUnbounded;
  const engine::Int128 number = value.value.to_number().rescaled(0).units;
  return static_cast<uint64_t>(std::clamp<engine::Int128>(number, 0, kUnbounded));
}

Kind kind_of(sql::AlterTable::Action action) {
  using Action = sql::AlterTable::Action;
  switch (action) {
    case Action::set_counter: return Kind::set_counter;
    case Action::truncate: return Kind::truncate;
    case Action::discard: return Kind::discard;
    case Action::import: return Kind::import;
    case Action::toggle_keys: break;
  }
  return Kind::other;
}

class Classifier {
 public:
  Classifier(Session& session, const Dialect& dialect) : session_(session), dialect_(dialect) {}
  Classification take() { return std::move(result_); }

  void operator()(const sql::Insert& insert) {
    const std::optional<size_t> id =
        start_write(Kind::insert, insert.table) ? id_position(insert) : std::nullopt;
    const auto* values = std::get_if<sql::Insert::Values>(&insert.source);
    const uint64_t rows = values != nullptr ? values->size() : bulk_rows(insert);
    result_.given_ids.emplace();
    if (id && values == nullptr) give(kUnbounded);
    for (size_t i = 0; id && values != nullptr && i < rows; ++i) {
      if (*id < (*values)[i].size()) give(given_id((*values)[i][*id]));
    }
    assign(insert.on_duplicate);
    // Bulk reservations double, and an explicit id can make a statement reserve its rest again.
    call_.reservable = values == nullptr || call_.highest_given > 0 ? 2 * rows : rows;

    const bool may_drop = insert.ignores || insert.replaces || !insert.on_duplicate.empty();
    const bool counted_exactly = !std::holds_alternative<sql::FileFormat>(insert.source);
    call_.footprint = {.min_added = may_drop || !counted_exactly ? 0 : rows, .max_added = rows};
    if (insert.replaces) call_.footprint.max_removed = rows * engine::Schema::kMaxIndexes;
    if (!insert.on_duplicate.empty()) call_.footprint.max_removed = rows;
  }

  // PostgreSQL's SELECT nextval('TABLE_id_seq').
  void operator()(const sql::Select& select) {
    const std::optional<sql::Expr>& value = select.items.front().value;
    if (!value || value->name != "NEXTVAL" || value->arguments.size() != 1) return;
    const std::string sequence = value->arguments.front().value.to_string();
    start_write(Kind::insert, sequence.substr(0, sequence.rfind("_id_seq")));
    call_.reservable = 1;
    result_.returns_id = true;
  }

  void operator()(const sql::Update& update) {
    start_write(Kind::update, update.table);
    assign(update.assignments);
    const uint64_t rows = matching_rows(update.table, update.filter);
    call_.footprint = {.max_added = rows, .max_removed = rows};
  }

  void operator()(const sql::Delete& erase) {
    start_write(Kind::erase, erase.table);
    const uint64_t rows = matching_rows(erase.table, erase.filter);
    call_.footprint = {.min_removed = rows, .max_removed = rows};
  }

  void operator()(const sql::CreateTable& create) {
    commit_first(Kind::create, {create.table});
    call_.counter = create.auto_increment;
    // With IF NOT EXISTS it may succeed and do nothing, and is then no barrier.
    if (create.if_not_exists && exists(create.table)) call_.kind = Kind::other;
  }

  void operator()(const sql::DropTables& drop) { commit_first(Kind::drop, drop.tables); }

  void operator()(const sql::RenameTables& rename) {
    commit_first(Kind::rename, {});
    for (const auto& [from, to] : rename.pairs) call_.tables.insert(call_.tables.end(), {from, to});
  }

  void operator()(const sql::AlterTable& alter) {
    commit_first(kind_of(alter.action), {alter.table});
    call_.counter = alter.auto_increment;
  }

  void operator()(const sql::LockTables& lock) {
    commit_first(lock.exports ? Kind::export_table : Kind::other, {});
    for (const sql::LockTables::Item& item : lock.items) call_.tables.push_back(item.table);
  }

  void operator()(const sql::Command& command) {
    using Verb = sql::Command::Verb;
    switch (command.verb) {
      case Verb::commit: return commit_first(Kind::commit, {});
      case Verb::flush_logs: return commit_first(Kind::flush, {});
      case Verb::begin:
      case Verb::flush_tables:
      case Verb::create_database: return commit_first(Kind::other, {});
      case Verb::rollback: call_.kind = Kind::rollback; return;
      case Verb::rollback_to: call_.kind = Kind::rollback_to; return;
      case Verb::checkpoint: call_.kind = Kind::checkpoint; return;
      default: return;
    }
  }

  template <class Other>
  void operator()(const Other& /*statement*/) {}

 private:
  bool exists(const std::string& table) {
    const std::vector<std::string> tables = dialect_.tables(session_);
    return std::count(tables.begin(), tables.end(), table) > 0;
  }

  // Returns whether the table has an id column.
  bool start_write(Kind kind, const std::string& table) {
    call_.kind = kind;
    call_.tables = {table};
    if (exists(table)) id_column_ = dialect_.id_column(session_, table);
    return !id_column_.empty();
  }

  void commit_first(Kind kind, std::vector<std::string> tables) {
    call_.kind = kind;
    call_.commits = true;
    call_.tables = std::move(tables);
  }

  void give(uint64_t id) {
    call_.highest_given = std::max(call_.highest_given, id);
    if (id == kUnbounded) result_.given_ids.reset();
    if (result_.given_ids) result_.given_ids->insert(id);
  }

  void assign(const std::vector<sql::Assignment>& assignments) {
    for (const sql::Assignment& assignment : assignments) {
      if (engine::same_name(assignment.column, id_column_)) give(given_id(assignment.value));
    }
  }

  std::optional<size_t> id_position(const sql::Insert& insert) {
    const std::vector<std::string> columns =
        insert.columns
            ? *insert.columns
            : session_.execute("SELECT * FROM " + dialect_.quote(insert.table) + " LIMIT 0")
                  .columns;
    for (size_t i = 0; i < columns.size(); ++i) {
      if (engine::same_name(columns[i], id_column_)) return i;
    }
    return std::nullopt;
  }

  uint64_t bulk_rows(const sql::Insert& insert) {
    if (const auto* select = std::get_if<sql::Select>(&insert.source)) {
      return session_.execute(std::string(select->text)).rows.size();
    }
    const auto& format = std::get<sql::FileFormat>(insert.source);
    if (!recount::exists(format.path) || is_directory(format.path)) return 0;
    const std::string text = read_file(format.path);
    const bool plain =
        format.line_end == "\n" && text.ends_with('\n') && text.find('\r') == std::string::npos;
    return plain ? static_cast<uint64_t>(std::count(text.begin(), text.end(), '\n')) : text.size();
  }

  uint64_t matching_rows(const std::string& table, const sql::Filter& filter) {
    const sql::Reply reply =
        session_.execute(fmt::format("SELECT COUNT(*) FROM {}{}{}", dialect_.quote(table),
                                     filter.where ? " WHERE " : "", filter.where_text));
    const uint64_t rows =
        reply.ok() ? parse_unsigned(reply.rows.at(0).at(0).value_or("")).value_or(0) : 0;
    return std::min(rows, filter.limit.value_or(rows));
  }

  Session& session_;
  const Dialect& dialect_;
  Classification result_;
  Call& call_ = result_.call;
  std::string id_column_;
};

}  // namespace

Classification classify(const sql::Statement& statement, Session& session, const Dialect& dialect) {
  Classifier classifier(session, dialect);
  std::visit(classifier, statement);
  return classifier.take();
}

}  // namespace recount::torture
