// Setting a target up. Its defaults files are read, and then a process of its own starts it once,
// makes the basic tables, loads the user's dumps and stops it cleanly.

#include "torture/sql/targets/installation.h"

#include "base/os/process.h"
#include "base/os/waiting.h"
#include "base/text.h"
#include "torture/sql/targets/digests.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/user_schema.h"

namespace recount::torture {
namespace {

// Puts the settings of the files below those that were typed. Returns notes.
std::vector<std::string> read_defaults_files(Settings& settings) {
  if (settings.defaults_files.empty()) return {};
  const std::unique_ptr<Target> target = make_target(settings);
  SettingValues values;
  std::vector<std::string> notes;
  for (const std::string& path : std::exchange(settings.defaults_files, {})) {
    const DefaultsFile file = target->read_defaults(path);
    for (const auto& [name, value] : file.settings) override_setting(values, name, value);
    for (const std::string& note : file.notes()) notes.push_back(note);
  }
  target->complete_defaults(values);
  for (const auto& [name, value] : settings.server_settings) override_setting(values, name, value);
  settings.server_settings = std::move(values);
  return notes;
}

struct Outcome {
  SetUp set_up;
  std::optional<Error::Kind> failure;
  std::string message;

  RECOUNT_FIELDS(set_up, failure, message)
};

}  // namespace

void install(Settings& settings, const std::vector<std::string>& basic_tables) {
  const std::vector<std::string> notes = read_defaults_files(settings);
  const std::unique_ptr<Target> target = make_target(settings);
  for (const EventKind event : settings.events)
    target->event_handler()->prepare(event, settings.server_settings);
  // Replication and the tools need the system tables.
  if (!settings.events.empty() && !settings.user_sql) settings.user_sql.emplace();
  const Target::Traits traits = target->traits();
  if (settings.is_witnessed && traits.inspector == nullptr)
    fail(Error::Kind::input, "--target {} takes only the basic workload", settings.target);
  if (!traits.needs_install) return;
  const Activity activity("setting up " + traits.description);
  const Scratch scratch(traits.medium);
  const faults::RecordOptions directory{.root = scratch.path("data"), .ignored = traits.ignored};
  Installation made{target->set_up(directory.root, basic_tables), directory.read_root()};
  made.notes.insert(made.notes.begin(), notes.begin(), notes.end());
  settings.effective = made.effective;
  settings.database = made.database;
  settings.lacks = made.lacks;
  settings.digested = made.digested;
  settings.installation = std::make_shared<const Installation>(std::move(made));
}

DefaultsFile Target::read_defaults(const std::string& /*path*/) const {
  fail(Error::Kind::input, "--defaults-file does not go with --target {}, which has no such file",
       settings_.target);
}

SetUp Target::set_up(const std::string& data, const std::vector<std::string>& tables) const {
  constexpr std::chrono::minutes kTimeout(2);
  constexpr std::string_view kHasStarted = "started";
  make_directories(data);
  if (!traits().needs_install) return {};
  Child child([&](Channel& channel) {
    try {
      channel.send(encode(Outcome{install(data, tables, [&] { channel.send(kHasStarted); })}));
    } catch (const Error& error) {
      channel.send(encode(Outcome{.failure = error.kind(), .message = error.what()}));
    }
  });
  std::optional<std::string> answer = child.channel().receive(TimeLimit::timeout(kTimeout));
  // A user's dump takes as long as it takes.
  if (answer == kHasStarted)
    answer =
        child.channel().receive(settings_.schema.empty() ? TimeLimit::timeout(kTimeout) : kNever);
  if (interrupted()) throw Interrupted();
  Outcome outcome = answer ? decode<Outcome>(*answer)
                           : Outcome{.failure = Error::Kind::io, .message = "it did not finish"};
  if (!outcome.failure) return std::move(outcome.set_up);
  if (outcome.failure == Error::Kind::input) throw Error(Error::Kind::input, outcome.message);
  fail(Error::Kind::unjudged, "cannot set up {}: {}", traits().description, outcome.message);
}

SetUp Target::install(const std::string& data, const std::vector<std::string>& tables,
                      const std::function<void()>& on_start) const {
  initialise(data);
  SetUp result;
  const Launch launch{.data = data, .has_bugs = false};
  std::unique_ptr<Instance> instance = start(launch);
  std::unique_ptr<Session> session = instance->connect();
  on_start();
  for (const std::string& statement : first_statements()) session->must(statement);
  result.effective = ask_settings(*session);
  try_out(*instance, result);
  for (const std::string& table : tables) session->must(basic_table(table));
  for (std::string& note : instance->review_settings()) result.notes.push_back(std::move(note));
  ready_for_user_sql(*session);
  if (!settings_.schema.empty()) {
    for (const Dump& dump : *settings_.dumps) {
      // What one dump sets for itself, such as an empty search_path, must not hold for the next.
      session.reset();
      session = instance->connect();
      load_dump(*session, dump, settings_, result);
      ready_for_user_sql(*session);
    }
    // A dump can change settings for good, and others only for itself.
    session.reset();
    instance->stop();
    instance.reset();
    instance = start(launch);
    session = instance->connect();
    result.effective = ask_settings(*session);
    session->lacks = {result.lacks.begin(), result.lacks.end()};
    result.tables = find_user_tables(*session, *traits().dialect, traits().inspector);
    if (settings_.keeps_definitions)
      result.digested =
          choose_digested(*session, *traits().dialect, *traits().inspector, result.tables);
  }
  session.reset();
  instance->stop();
  return result;
}

}  // namespace recount::torture
