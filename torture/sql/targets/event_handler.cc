#include "torture/sql/targets/event_handler.h"

#include "torture/sql/targets/server.h"

namespace recount::torture {

std::unique_ptr<EventHandler> Target::event_handler() const {
  return std::make_unique<EventHandler>(*this);
}

void EventHandler::prepare(EventKind event, SettingValues& /*settings*/) const {
  fail(Error::Kind::input, "{} has no meaning for --target {}, which has no {}",
       to_upper(name_in(kEventNames, event)), settings().target,
       event == EventKind::failover  ? "replica"
       : event == EventKind::restore ? "tool for dumps"
                                     : "other version to start");
}

void move_contents(const std::string& from, const std::string& to) {
  make_directories(to);
  for (const std::string& name : list_directory(from))
    rename_path(join_path(from, name), join_path(to, name));
}

std::string find_tool(const std::string& server, const std::vector<std::string>& names,
                      std::string_view advice) {
  std::vector<std::string> candidates;
  for (const char* folder : {".", "../bin"}) {
    for (const std::string& name : names) {
      if (!server.empty())
        candidates.push_back(join_path(join_path(parent_path(server), folder), name));
    }
  }
  candidates.insert(candidates.end(), names.begin(), names.end());
  if (const std::optional<std::string> found = find_program(candidates)) return *found;
  fail(Error::Kind::unjudged, "{} was not found: {}", names.front(), advice);
}

}  // namespace recount::torture
