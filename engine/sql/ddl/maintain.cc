// OPTIMIZE, CHECK and ANALYZE TABLE. They answer in rows, even about a table that is missing.

#include "engine/sql/session.h"

namespace recount::sql {
namespace {

using Action = Maintain::Action;
using Messages = std::vector<std::pair<std::string, std::string>>;  // their types and texts

Messages maintain(Session& session, Action action, const TableName& name) {
  const TablePtr table = session.open_table(name, engine::Locks::kShared);
  Messages messages;
  if (action == Action::optimize) {
    run(session, AlterTable{.table = name, .forces = true});
    if (session.engine.policy().transactional) {
      messages.emplace_back("note",
                            "Table does not support optimize, doing recreate + analyze instead");
    }
  } else if (action == Action::check) {
    for (std::string& problem : table->check(session.transaction))
      messages.emplace_back("Warning", std::move(problem));
    if (!messages.empty()) {
      messages.emplace_back("error", "Corrupt");
      return messages;
    }
  }
  messages.emplace_back("status", "OK");
  return messages;
}

}  // namespace

Reply run(Session& session, const Maintain& statement) {
  const char* operation = statement.action == Action::optimize ? "optimize"
                          : statement.action == Action::check  ? "check"
                                                               : "analyze";
  Reply reply{.columns = {"Table", "Op", "Msg_type", "Msg_text"}};
  for (const TableName& name : statement.tables) {
    const std::string shown = session.database_of(name) + "." + name.name;
    const Messages messages =
        session.find_table(name)
            ? maintain(session, statement.action, name)
            : Messages{{"Error", fmt::format("Table '{}' doesn't exist", shown)},
                       {"status", "Operation failed"}};
    for (const auto& [type, text] : messages) reply.rows.push_back({shown, operation, type, text});
    session.abandon();
  }
  return reply;
}

}  // namespace recount::sql
