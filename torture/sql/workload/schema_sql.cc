#include "torture/sql/workload/schema_sql.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {
namespace {

// Above the small numbers that a dump is likely to hold in its unique columns.
constexpr uint64_t kFirstSerial = 10'000;
constexpr size_t kTablesInATurn = 4;

std::string written_name(const UserTable& table, const Sketch& sketch) {
  const bool is_home = table.shape.database.empty();
  return (is_home ? "" : sketch.written(table.database) + ".") + sketch.written(table.name);
}

// That in the child's own database, unless the reference names another or there is none.
const UserTable* parent_of(const UserTable& child, const sql::TableName& name,
                           const std::vector<UserTable>& tables) {
  const UserTable* found = nullptr;
  for (const UserTable& table : tables) {
    if (!equal_ignoring_case(table.name, name.name)) continue;
    if (found == nullptr ||
        table.database == (name.database.empty() ? child.database : name.database))
      found = &table;
  }
  return found;
}

std::vector<std::string> primary_key_of(const TableShape& shape) {
  if (const std::optional<size_t> id = shape.id_position()) return {shape.columns[*id].name};
  const auto key = std::find_if(shape.keys.begin(), shape.keys.end(),
                                [](const auto& each) { return each.unique; });
  return key == shape.keys.end() ? std::vector<std::string>() : key->columns;
}

SketchedTable sketch_of(const UserTable& table, const std::vector<UserTable>& tables,
                        const Sketch& sketch) {
  Constraints constraints =
      Constraints::in(table.constraints, table.shape, sketch.vocabulary.grammar);
  // The built-in engine has neither foreign keys nor subqueries.
  std::erase_if(constraints.references, [&](const Constraints::Reference& reference) {
    return sketch.vocabulary.whole_engine || parent_of(table, reference.parent, tables) == nullptr;
  });
  for (Constraints::Reference& reference : constraints.references) {
    const UserTable& parent = *parent_of(table, reference.parent, tables);
    if (reference.parent_columns.empty()) reference.parent_columns = primary_key_of(parent.shape);
    reference.parent = {written_name(parent, sketch)};
  }
  return {.shape = table.shape, .constraints = std::move(constraints)};
}

class Trial {
 public:
  Trial(RandomRows& sketch, const std::function<sql::Reply(const std::string&)>& execute)
      : sketch_(sketch), execute_(execute) {}

  void try_table(const std::string& name) {
    constexpr int kTriesOfAStyle = 4;
    if (!errors.try_emplace(name).second) return;
    SketchedTable& table = sketch_.tables.at(name);
    for (const Constraints::Reference& reference : table.constraints.references)
      try_table(reference.parent.name);
    sketch_.name = name;
    if (table.shape.columns.empty()) {
      errors[name] = "it has no column";
      return;
    }
    for (const RowStyle style :
         {RowStyle::every_column, RowStyle::required_columns, RowStyle::hinted, RowStyle::copied}) {
      for (int i = 0; i < kTriesOfAStyle; ++i) {
        const sql::Reply reply = execute_("INSERT INTO " + sketch_.rows(style, 1));
        // As often as it has worked, so that the surest is drawn most.
        if (reply.ok() && reply.affected_rows > 0) table.styles.push_back(style);
        if (!reply.ok() && (errors[name].empty() || style == RowStyle::required_columns))
          errors[name] = reply.describe_error();
      }
    }
  }

  std::map<std::string, std::string> errors;  // by the tables that have been tried

 private:
  RandomRows& sketch_;
  const std::function<sql::Reply(const std::string&)>& execute_;
};

}  // namespace

SchemaFit SchemaFit::find(const std::vector<UserTable>& tables, const Vocabulary& vocabulary,
                          const std::function<sql::Reply(const std::string&)>& execute) {
  Random random(1);
  RandomRows sketch(random, {vocabulary}, Sketch::Purpose::schema);
  sketch.serial = kFirstSerial;
  for (const UserTable& table : tables)
    sketch.tables[written_name(table, sketch)] = sketch_of(table, tables, sketch);
  Trial trial(sketch, execute);
  for (const auto& entry : sketch.tables) trial.try_table(entry.first);

  SchemaFit fit;
  for (auto& [name, table] : sketch.tables) {
    if (!table.styles.empty()) {
      fit.tables[name] = std::move(table);
    } else {
      const std::string& error = trial.errors[name];
      fit.notes.push_back(
          printable(fmt::format("Table {} is skipped, since no row could be made for it: {}", name,
                                error.empty() ? "its inserts store nothing" : error)));
    }
  }
  return fit;
}

SchemaSql::SchemaSql(Random& random, const Vocabulary& vocabulary, const SchemaFit& fit,
                     uint64_t& turn)
    : sketch_(random, {vocabulary}, Sketch::Purpose::schema), rows_(random, 3), turn_(turn) {
  sketch_.offer_plain_moves(rows_);
  sketch_.offer_varied_moves(rows_);
  sketch_.tables = fit.tables;
  sketch_.serial = kFirstSerial;
}

std::optional<Plan> SchemaSql::next(const Progress& progress) {
  for (const auto& [label, observed] : progress.baseline.tables) {
    const auto table = sketch_.tables.find(sketch_.written(label));
    if (table != sketch_.tables.end()) table->second.next = observed.next.value_or(1);
  }
  // A few tables need only a first turn, without which a short run might hand out no id.
  const size_t tables = sketch_.tables.size();
  const bool takes_turns = !std::exchange(has_begun_, true) || tables > kTablesInATurn;
  std::vector<std::string> in_turn;
  while (takes_turns && in_turn.size() < std::min<size_t>(tables, kTablesInATurn)) {
    const auto place = static_cast<ptrdiff_t>(turn_++ % tables);
    sketch_.name = in_turn.emplace_back(std::next(sketch_.tables.begin(), place)->first);
    sketch_.insert_one();
  }
  for (uint64_t left = sketch_.random.between(1, uint64_t{6} << sketch_.random.below(3)); left > 0;
       --left) {
    sketch_.pick_connection_and_table();
    if (!in_turn.empty()) sketch_.name = sketch_.random.pick(in_turn);
    rows_.draw_one();
  }
  return sketch_.finish_plan();
}

}  // namespace recount::torture
