#include "torture/sql/run/script_runner.h"

#include <fcntl.h>
#include <unistd.h>
#include <algorithm>
#include <csignal>

#include "base/text.h"
#include "engine/sql/connection.h"
#include "engine/sql_error.h"
#include "faults/tree/tree.h"
#include "recovery/data_directory.h"
#include "torture/sql/run/events.h"
#include "torture/sql/run/kill_points.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/installation.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {
namespace {

using sql::failure;

sql::Reply lost_connection() {
  return failure(engine::Code::connection_lost,
                 "Lost connection to the server during the statement");
}

}  // namespace

ScriptRunner::ScriptRunner(const Settings& settings, const std::string& data, bool records)
    : settings_(settings), target_(make_target(settings_)) {
  const Target::Traits traits = target_->traits();
  settings_.engine.lock_wait_ms = 0;
  options_ = {.root = data.empty() ? scratch_.emplace(traits.medium).path("data") : data,
              .ignored = traits.ignored,
              .mapping_obstacle = traits.mapping_obstacle};
  if (settings_.installation) {
    write_tree(settings_.installation->files, options_.root);
  } else if (data.empty()) {
    target_->set_up(options_.root, {});
  } else if (const auto identity = recovery::DataDirectory::read_identity(data)) {
    // Fault points depend on the policy, so it is needed here too.
    if (settings_.engine.policy.empty()) settings_.engine.policy = identity->policy;
  }
  if (!records) return;
  if (const auto obstacle = faults::recording_obstacle())
    throw Error(Error::Kind::unjudged, *obstacle);
  make_directories(options_.root);
  disk_.emplace(options_.read_root(), settings_.file_system);
}

ScriptRunner::~ScriptRunner() {
  // The process ends when its channel does.
  channel_.reset();
}

sql::Reply ScriptRunner::execute(const sql::ScriptStatement& statement) {
  std::optional<sql::Directive> directive;
  try {
    directive = statement.directive();
  } catch (const engine::SqlError& error) {
    return failure(error.code(), error.what());
  }
  if (directive) return direct(*directive);
  start();
  if (std::optional<sql::Reply> reply = ask({.connection = connection_, .sql = statement.text}))
    return std::move(*reply);
  start();
  return lost_connection();
}

sql::Reply ScriptRunner::direct(const sql::Directive& directive) {
  if (directive.verb == sql::Directive::Verb::connection) {
    connection_ = directive.name;
    return {};
  }
  if (directive.verb == sql::Directive::Verb::event) return go_through(directive.name);
  if (directive.power && !disk_)
    fail(Error::Kind::unjudged, "CRASH POWER needs the recorder, which is not running");
  if (!directive.name.empty()) {
    if (!settings_.kind().is_built_in)
      fail(Error::Kind::input, "only the built-in engine has fault points for CRASH AT");
    find_point(directive.name, settings_.engine);
    armed_.push_back({directive.name, directive.hit, directive.power});
    if (running_) ask({.verb = Request::Verb::arm, .kill_point = armed_.back()});
    return {};
  }
  start();
  const bool restarts = directive.verb == sql::Directive::Verb::restart;
  const bool answered =
      ask({.verb = restarts ? Request::Verb::stop : Request::Verb::die}).has_value();
  if (answered) reap(directive.power);
  start();
  return answered ? sql::Reply() : lost_connection();
}

sql::Reply ScriptRunner::go_through(const std::string& event) {
  const EventKind kind = event_named(event);
  SettingValues needed = settings_.server_settings;
  target_->event_handler()->prepare(kind, needed);
  if (!scratch_) fail(Error::Kind::input, "{} would replace the files of --data", to_upper(event));
  if (kind != EventKind::restore && !settings_.events.contains(kind))
    fail(Error::Kind::input, "the server has to be set up for {}, so put that in a script",
         to_upper(event));
  settings_.events.insert(kind);
  start();
  if (!ask({.verb = Request::Verb::depart, .sql = event}) ||
      !ask({.verb = kind == EventKind::upgrade ? Request::Verb::stop : Request::Verb::die})) {
    start();
    return lost_connection();
  }
  reap(false);
  const Tree parcel = parcel_for(settings_, kind, options_.root);
  write_tree(parcel, options_.root,
             {.leaves_alone = [&](const std::string& path) { return !parcel.contains(path); }});
  if (disk_) disk_.emplace(options_.read_root(), settings_.file_system);
  is_arriving_ = true;
  start();
  is_arriving_ = false;
  return {};
}

std::vector<KillPoint> ScriptRunner::finish() {
  do {
    start();
  } while (!ask({.verb = Request::Verb::stop}));
  reap(false);
  return armed_;
}

// An armed point may kill the recovery too, and then there is another.
void ScriptRunner::start() {
  while (!running_) {
    launch();
    await();
  }
}

void ScriptRunner::launch() {
  running_ = true;
  if (!disk_) {
    child_.emplace([this](Channel& theirs) { serve(theirs); });
    return;
  }
  auto ends = Channel::make_pair();
  channel_ = std::move(ends.first);
  options_.keep_fd = ends.second.fd();
  recording_ = std::async(std::launch::async, [this, theirs = std::move(ends.second)]() mutable {
    // Closed when the recording ends, which is how the other side learns of a death.
    const auto shared = std::make_shared<Channel>(std::move(theirs));
    return record_process(disk_->model(), options_, [this, shared] { serve(*shared); });
  });
}

void ScriptRunner::serve(Channel& channel) const {
  KillPoints kill_points(
      [&](const KillPoint& fired) { channel.send(encode(Response{.fired = fired})); });
  for (const KillPoint& kill_point : armed_) kill_points.add(kill_point);
  try {
    const std::unique_ptr<Instance> database = start_database(*target_, {options_.root});
    // A later CRASH POWER must not take the event back.
    if (is_arriving_ && disk_) ::syncfs(File(options_.root, O_RDONLY).fd());
    std::map<std::string, std::unique_ptr<Session>> sessions;
    channel.send(encode(Response()));
    while (const std::optional<std::string> message = channel.receive_patiently()) {
      const auto request = decode<Request>(*message);
      Response response;
      if (request.verb == Request::Verb::execute) {
        std::unique_ptr<Session>& session = sessions[request.connection];
        if (!session) session = database->connect();
        response.reply = session->execute(request.sql);
      } else if (request.verb == Request::Verb::arm) {
        kill_points.add(request.kill_point);
      } else if (request.verb == Request::Verb::depart) {
        sessions.clear();
        depart(*target_, *database, event_named(request.sql), options_.root);
      } else if (request.verb == Request::Verb::stop) {
        sessions.clear();
        database->stop();
      } else {
        database->kill();
      }
      channel.send(encode(response));
      if (request.verb == Request::Verb::stop || request.verb == Request::Verb::die) break;
    }
    faults::kill_this_process();
  } catch (const Error& error) {
    channel.send(encode(Response{.reply = {.message = error.what()}, .failure = error.kind()}));
  }
}

std::optional<sql::Reply> ScriptRunner::ask(const Request& request) {
  channel().send(encode(request));
  return await();
}

std::optional<sql::Reply> ScriptRunner::await() {
  const std::optional<std::string> message = channel().receive();
  if (interrupted()) throw Interrupted();
  if (!message) {
    const Exit exit = reap(false);
    // fiu-run arms points from outside, and they kill without last words.
    if (exit.signal == SIGKILL)
      fail(Error::Kind::unjudged, "the database was killed, and not by this script");
    fail(Error::Kind::damage, "the database {}; {} may be damaged", exit.describe(),
         target_->file_to_blame(options_.root));
  }
  auto response = decode<Response>(*message);
  if (response.failure) {
    reap(false);
    throw Error(*response.failure, response.reply.message);
  }
  if (!response.fired) return std::move(response.reply);
  const auto fired = std::find_if(armed_.begin(), armed_.end(), [&](const KillPoint& each) {
    return each.point == response.fired->point && each.power == response.fired->power;
  });
  armed_.erase(fired);
  reap(response.fired->power);
  return std::nullopt;
}

Exit ScriptRunner::reap(bool loses_power) {
  running_ = false;
  connection_ = "default";
  if (child_) {
    const Exit exit = child_->wait();
    child_.reset();
    return exit;
  }
  ProcessRecord record = recording_.get();
  for (faults::Operation& operation : record.trace.operations)
    disk_->apply({std::make_shared<const faults::Operation>(std::move(operation))});
  if (loses_power) {
    if (record.incomplete) throw Error(*record.incomplete);
    const Tree files = disk_->after_power_loss(faults::all_lost(disk_->dimensions()));
    // A user's --data may hold other files too, which are not to be made anew.
    const auto is_unaffected = [&](const std::string& path) {
      const auto is = record.files.find(path);
      const auto will_be = files.find(path);
      if (is == record.files.end() || will_be == files.end())
        return is == record.files.end() && will_be == files.end() && !options_.ignores(path);
      return is->second.kind != Node::Kind::directory && is->second == will_be->second;
    };
    write_tree(files, options_.root, {.leaves_alone = is_unaffected});
    disk_.emplace(files, settings_.file_system);
  }
  return record.trace.exit;
}

bool loses_power(const std::vector<sql::ScriptStatement>& script) {
  return std::any_of(script.begin(), script.end(), [](const sql::ScriptStatement& statement) {
    try {
      return statement.directive().value_or(sql::Directive()).power;
    } catch (const engine::SqlError&) {
      return false;  // It is reported when its turn comes.
    }
  });
}

}  // namespace recount::torture
