#include "torture/sql/run/events.h"

#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/installation.h"
#include "torture/sql/targets/user_schema.h"

namespace recount::torture {
namespace {

constexpr const char* kParcel = "recount-event";
constexpr const char* kUpgraded = "recount-upgraded";

// Beside the directory, where no recorder looks.
std::string dump_beside(const std::string& data) { return data + ".dump/dump.sql"; }

std::unique_ptr<Instance> restore(const Target& target, const Launch& launch,
                                  const std::string& text) {
  std::unique_ptr<Instance> instance = target.event_handler()->start_empty(launch);
  try {
    SetUp unused;
    load_dump(*instance->connect(),
              {"the dump", split_script(text, target.settings().kind().syntax())},
              target.settings(), unused);
  } catch (const Error& error) {
    // It is the tool's work, and not the user's.
    fail(Error::Kind::io, "{}", error.what());
  }
  return instance;
}

std::unique_ptr<Instance> arrive(const Target& target, const Launch& launch) {
  const std::string parcel = launch.data + ".parcel";
  const std::string source = launch.data + ".from";
  remove_tree(parcel);
  remove_tree(source);
  rename_path(join_path(launch.data, kParcel), parcel);
  const std::string name = read_file(join_path(parcel, "name"));
  const EventKind event = event_named(name);
  if (event == EventKind::upgrade) {
    const Settings next = target.settings().after_upgrade();
    const std::unique_ptr<Target> next_target = make_target(next);
    std::unique_ptr<Instance> instance =
        next_target->event_handler()->start_upgraded(launch, target);
    write_file(join_path(launch.data, kUpgraded), "");
    return instance;
  }
  if (!target.settings().events.contains(event)) {
    fail(Error::Kind::unjudged,
         "a {0} runs the statements that its state holds; if you trust those, add --events {0}",
         name);
  }
  move_contents(launch.data, source);
  if (const std::string base = join_path(parcel, "base"); exists(base))
    move_contents(base, launch.data);
  if (event == EventKind::failover) return target.event_handler()->start_replica(launch, source);
  return restore(target, launch, read_file(join_path(parcel, "dump.sql")));
}

}  // namespace

void depart(const Target& target, Instance& source, EventKind event, const std::string& data) {
  if (event == EventKind::failover) target.event_handler()->send_all(source);
  if (event != EventKind::restore) return;
  const std::string file = dump_beside(data);
  remove_tree(parent_path(file));
  make_directories(parent_path(file));
  try {
    target.event_handler()->dump(source, data, file);
  } catch (const Error& error) {
    // A tool that says so has lost nothing.
    fail(Error::Kind::unjudged, "RESTORE has no dump: {}", error.what());
  }
}

Tree parcel_for(const Settings& settings, EventKind event, const std::string& data) {
  Tree parcel{{kParcel, {Node::Kind::directory}}};
  const auto add = [&](const std::string& path, Node node) {
    parcel[join_path(kParcel, path)] = std::move(node);
  };
  add("name", {.content = Blob(std::string(name_in(kEventNames, event)))});
  if (event == EventKind::restore) add("dump.sql", {.content = Blob(read_file(dump_beside(data)))});
  if (event == EventKind::upgrade || !settings.kind().starts_slowly) return parcel;
  add("base", {Node::Kind::directory});
  for (const auto& [path, node] : settings.installation->files) {
    if (!path.empty()) add(join_path("base", path), {node.kind, node.content});
  }
  return parcel;
}

bool has_parcel(const Tree& files) { return files.contains(kParcel); }
bool is_upgraded(const Tree& files) { return files.contains(kUpgraded); }

std::unique_ptr<Instance> start_database(const Target& target, const Launch& launch) {
  if (exists(join_path(launch.data, kParcel))) return arrive(target, launch);
  if (!exists(join_path(launch.data, kUpgraded))) return target.start(launch);
  const Settings next = target.settings().after_upgrade();
  return make_target(next)->start(launch);
}

}  // namespace recount::torture
