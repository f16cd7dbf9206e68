// Runs a script's statements as they come, for `recount sql`. The database is in a child process,
// so that CRASH is a real SIGKILL, and nothing is judged: the answers are the result.
//
// Only CRASH POWER needs more. For that the child is recorded as any generation is, and the
// directory is replaced by the crash state in which all that was unsynced is lost.

#pragma once

#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/error.h"
#include "base/os/process.h"
#include "engine/sql/syntax/script.h"
#include "torture/harness/disk_timeline.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

class ScriptRunner {
 public:
  // With no `data`, the directory is temporary. `records` is needed for CRASH POWER.
  ScriptRunner(const Settings& settings, const std::string& data, bool records);
  ~ScriptRunner();

  // Throws if the database cannot start, or the statement names an unknown fault point.
  sql::Reply execute(const sql::ScriptStatement& statement);

  // Stops cleanly. Returns the CRASH AT statements whose points were never reached.
  std::vector<KillPoint> finish();

  const std::string& connection() const { return connection_; }

 private:
  struct Request {
    enum class Verb : uint8_t { execute, arm, depart, stop, die };
    Verb verb = Verb::execute;
    std::string connection;
    std::string sql;  // or the event
    KillPoint kill_point;

    RECOUNT_FIELDS(verb, connection, sql, kill_point)
  };
  struct Response {
    sql::Reply reply;
    std::optional<KillPoint> fired;      // its last words
    std::optional<Error::Kind> failure;  // it could not start or stop; the reply says why

    RECOUNT_FIELDS(reply, fired, failure)
  };

  sql::Reply direct(const sql::Directive& directive);
  sql::Reply go_through(const std::string& event);
  void start();
  void launch();
  Channel& channel() { return child_ ? child_->channel() : *channel_; }
  void serve(Channel& channel) const;
  // Nothing if the process died at a fault point.
  std::optional<sql::Reply> await();
  std::optional<sql::Reply> ask(const Request& request);
  Exit reap(bool loses_power);

  Settings settings_;
  const std::unique_ptr<Target> target_;
  std::optional<Scratch> scratch_;
  faults::RecordOptions options_;
  std::optional<DiskTimeline> disk_;

  std::string connection_ = "default";
  std::vector<KillPoint> armed_;
  bool running_ = false;
  bool is_arriving_ = false;
  std::optional<Child> child_;  // or, when recording, the next two
  std::optional<Channel> channel_;
  std::future<ProcessRecord> recording_;
};

bool loses_power(const std::vector<sql::ScriptStatement>& script);

}  // namespace recount::torture
