#include "torture/sql/targets/served_target.h"

#include <sys/stat.h>

#include <csignal>

#include "torture/harness/workplace.h"
#include "torture/sql/targets/documented_policy.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/server.h"

namespace recount::torture {
namespace {

// The user's command, with its variables, in the directory from which recount was run.
std::vector<std::string> shell_words(const std::string& command, const Surroundings& around,
                                     const std::string& directory) {
  // It may go on as another user, and has to reach its data then.
  ::chmod(parent_path(around.data).c_str(), 0711);
  std::vector<std::string> words{"env", "-C", directory};
  for (std::string& variable : around.variables()) words.push_back(std::move(variable));
  words.insert(words.end(), {"/bin/sh", "-c", command});
  return words;
}

class ServedInstance final : public Instance {
 public:
  ServedInstance(const Target& model, const std::string& data, const std::string& directory)
      : model_(model),
        workplace_(make_run_directory(data)),
        around_(workplace_.around(data)),
        server_(shell_words(model.settings().serve, around_, directory), around_.path("log")) {
    server_.await_start([&] { return try_to_connect() != nullptr; });
  }

  std::unique_ptr<Session> connect() override {
    std::unique_ptr<Session> session = try_to_connect();
    if (!session) throw ServerGone("it takes no connection");
    session->lacks = {model_.settings().lacks.begin(), model_.settings().lacks.end()};
    return session;
  }
  void stop() override { server_.stop_all(SIGTERM); }
  void kill() override { server_.kill(); }
  std::string complaint() const override { return server_.complaint(); }

 private:
  std::unique_ptr<Session> try_to_connect() const {
    const WithoutServerVariables hidden;
    return model_.connect_to(around_);
  }

  const Target& model_;
  Workplace workplace_;
  const Surroundings around_;
  ServerProcess server_;
};

class ServedEvents final : public EventHandler {
 public:
  using EventHandler::EventHandler;

  void prepare(EventKind event, SettingValues& /*settings*/) const override {
    fail(Error::Kind::input, "{} does not go with --serve, which can start only one kind of server",
         to_upper(name_in(kEventNames, event)));
  }
};

class ServedTarget final : public Target {
 public:
  explicit ServedTarget(std::unique_ptr<Target> model)
      : Target(model->settings()), model_(std::move(model)) {}

  Traits traits() const override {
    Traits traits = model_->traits();
    const SettingValues& said = settings().effective;
    const std::string version = value_in(said, "version", value_in(said, "server_version", ""));
    traits.description = "the server of --serve" +
                         (version.empty() ? "" : ", version " + printable(abridged(version, 60)));
    if (const Promise own = promise(); own.weakened_by.empty()) {
      traits.window = policy().empty() ? "An id can be reused unless a committed row held it."
                                       : documented_policy(policy()).window;
    }
    traits.medium = Scratch::Medium::disk;
    return traits;
  }

  // Its settings weaken a commit as they would on the model. A policy says the rest.
  Promise promise_under(const SettingValues& values) const override {
    const Promise usual = model_->promise_under(values);
    Promise promise{.commit = usual.commit,
                    .flush = weaker(usual.flush, usual.commit),
                    .checkpoint = usual.checkpoint,
                    .undone_commit_is_barrier = false,
                    .resets_commit = usual.resets_commit,
                    .syncs_at_recovery = usual.syncs_at_recovery,
                    .recovers_alike = false,
                    .advice = usual.advice,
                    .weakened_by = usual.weakened_by};
    if (policy().empty()) {
      promise.protects = Promise::Protects::committed_rows;
      promise.flush = Strength::none;
    } else {
      documented_policy(policy()).adjust(promise, 1);
    }
    promise.slack = kUnbounded;  // it may hand out ids from ranges of any size
    return promise;
  }

  SettingValues ask_settings(Session& session) const override {
    return model_->ask_settings(session);
  }
  std::string basic_table(const std::string& name) const override {
    return model_->basic_table(name);
  }
  std::string last_log_for(const std::string& data) const override { return read_server_log(data); }
  std::unique_ptr<EventHandler> event_handler() const override {
    return std::make_unique<ServedEvents>(*this);
  }

  std::unique_ptr<Instance> start(const Launch& launch) const override {
    if (settings().serve.empty())
      fail(Error::Kind::unjudged, "it is of a server of the user's, so it needs --serve COMMAND");
    return std::make_unique<ServedInstance>(*model_, launch.data, directory_);
  }

 private:
  const std::string& policy() const { return settings().engine.policy; }

  void initialise(const std::string& data) const override {
    if (settings().setup.empty()) return;
    Workplace workplace(make_run_directory(data));
    const Surroundings around = workplace.around(data);
    ServerProcess(shell_words(settings().setup, around, directory_), around.path("log"),
                  {.name = "--setup"})
        .await_end();
  }

  std::vector<std::string> first_statements() const override {
    if (settings().kind().grammar != Grammar::mysql) return {};
    return {"CREATE DATABASE IF NOT EXISTS test", "USE test"};
  }

  void try_out(Instance& instance, SetUp& result) const override {
    const sql::TableName table{"recount_trial"};
    const Traits model = model_->traits();
    const std::unique_ptr<Session> session = instance.connect();
    session->learns_what_it_lacks = true;
    session->must(basic_table(table.name));
    model.dialect->run_as_batch(*session, [&] {
      model.dialect->tables(*session, "");
      model.dialect->describe(*session, table);
      model.dialect->check(*session, table);
    });
    if (settings().is_witnessed) {
      model.inspector->prepare(*session);
      model.inspector->read_uncommitted(*session, "SELECT 1");
      model.inspector->disarm(*session);
    }
    session->must("DROP TABLE " + table.name);
    result.lacks.assign(session->lacks.begin(), session->lacks.end());
    if (result.lacks.empty()) return;
    result.notes.push_back(fmt::format(
        "The server refuses these, so recount does without them: {}.", join(result.lacks, ", ")));
  }

  const std::unique_ptr<Target> model_;
  const std::string directory_ = absolute_path(".");
};

}  // namespace

std::unique_ptr<Target> served_like(std::unique_ptr<Target> model) {
  return std::make_unique<ServedTarget>(std::move(model));
}

}  // namespace recount::torture
