// PostgreSQL as a target: what it promises under its settings, and how it is started.

#include <memory>

#include "base/text.h"
#include "torture/harness/workplace.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/postgres_dialect.h"
#include "torture/sql/targets/postgres_server.h"

namespace recount::torture {
namespace {

bool is_off(std::string_view value) {
  return value == "off" || value == "0" || value == "false" || value == "no";
}

std::string postgres_window(const Promise& promise) {
  if (promise.commit == Strength::none) {
    return fmt::format(
        "Any recent id can be reused after a kill or power loss, even that of a committed row, "
        "because of {}.",
        promise.weakened_by);
  }
  if (promise.commit == Strength::kill) {
    return "After power loss any id can be reused, and the database may be corrupt, because of "
           "fsync=off. After a kill, the id of a committed row is never reused.";
  }
  return "An id can be reused unless a committed row held it, even if nextval() itself was "
         "committed. A crash skips up to 32 ids.";
}

class PostgresTarget final : public Target {
 public:
  explicit PostgresTarget(const Settings& settings)
      : Target(settings), server_(PostgresServer::find(settings)) {}

  Traits traits() const override {
    return {.description = "PostgreSQL " + server_.version.number,
            .window = postgres_window(promise()),
            .window_of_others = "A crash empties an unlogged table, and restarts its sequence.",
            .dialect = &postgres_dialect(),
            .inspector = &postgres_inspector(),
            .recovery_cost = RecoveryCost::server_start,
            .needs_install = true,
            .ignored = {"postmaster.pid", "postmaster.opts", "pg_dynshmem/*",
                        "postgresql.auto.conf", "*.signal"}};
  }

  Promise promise_under(const SettingValues& values) const override {
    Promise promise{.protects = Promise::Protects::committed_rows, .slack = 32};
    if (is_off(value_in(values, "fsync", "on"))) {
      promise.commit = promise.checkpoint = Strength::kill;
      promise.weakened_by = "fsync=off";
      promise.advice = "PostgreSQL's manual warns of this for fsync=off";
    } else if (is_off(value_in(values, "full_page_writes", "on"))) {
      promise.advice = "PostgreSQL's manual warns of this for full_page_writes=off";
    }
    if (is_off(value_in(values, "synchronous_commit", "on"))) {
      promise.commit = Strength::none;
      promise.weakened_by = "synchronous_commit=off";
    }
    promise.syncs_at_recovery = promise.checkpoint == Strength::power;
    return promise;
  }

  // A page of zeros counts as a new one, and nothing records the length of a table's file.
  bool claims_to_notice(const Damage& damage) const override {
    if (damage.path == "global/pg_control") return true;
    return value_in(settings().in_effect(), "data_checksums", "off") == "on" &&
           (damage.kind == Damage::Kind::flip || damage.kind == Damage::Kind::garble) &&
           (matches_glob("base/*/[0-9]*", damage.path) ||
            matches_glob("global/[0-9]*", damage.path));
  }

  SettingValues ask_settings(Session& session) const override {
    SettingValues values;
    for (const char* name :
         {"fsync", "full_page_writes", "synchronous_commit", "data_checksums", "server_version"}) {
      if (const auto value = session.ask(fmt::format("SHOW {}", name))) values[name] = *value;
    }
    return values;
  }

  DefaultsFile read_defaults(const std::string& path) const override {
    return read_postgresql_conf(path);
  }

  std::string last_log_for(const std::string& data) const override { return read_server_log(data); }

  std::optional<std::string> other_version_of(const Tree& files) const override {
    const auto file = files.find("PG_VERSION");
    if (file == files.end()) return std::nullopt;
    const std::optional<uint64_t> major = parse_unsigned(trim(file->second.content.bytes()));
    if (!major || major == server_.series()) return std::nullopt;
    return fmt::format("PostgreSQL {}", *major);
  }

  // No configuration is read from the data directory, which may come from an image.
  std::unique_ptr<Instance> start(const Launch& launch) const override {
    remove_server_variables();
    const std::string& data = launch.data;
    for (const char* name : {"postgresql.auto.conf", "recovery.conf", "recovery.signal",
                             "standby.signal", "postmaster.pid"})
      remove_tree(join_path(data, name));
    for (const auto& [name, text] : launch.files) write_file(join_path(data, name), text);
    const std::string run = PostgresServer::prepare(data);
    std::vector<std::string> words{server_.binary,
                                   "-D",
                                   data,
                                   "--shared_buffers=2MB",
                                   "--min_wal_size=2MB",
                                   "--max_wal_size=16MB",
                                   "--max_connections=70",
                                   "--lock_timeout=100ms",
                                   "--autovacuum=off"};
    if (server_.series() >= 11) words.emplace_back("--jit=off");
    for (const auto& [name, value] : settings().server_settings) {
      // That one is for initdb.
      if (name != "data_checksums") words.push_back(fmt::format("--{}={}", name, value));
    }
    words.insert(words.end(),
                 {"--config_file=" + run + "/empty.conf", "--ident_file=" + run + "/empty.conf",
                  "--hba_file=" + run + "/hba.conf", "--data_directory=" + data,
                  "--listen_addresses=", "--port=5432", "--unix_socket_directories=\"" + run + "\"",
                  "--dynamic_shared_memory_type=mmap", "--restart_after_crash=off"});
    if (launch.is_only_observed) words.emplace_back("--session_replication_role=replica");
    words.insert(words.end(), launch.arguments.begin(), launch.arguments.end());
    return start_postgres(words, data, run);
  }

  std::unique_ptr<Session> connect_to(const Surroundings& server) const override {
    return connect_to_postgres(server);
  }

  std::unique_ptr<EventHandler> event_handler() const override {
    return postgres_events(*this, server_);
  }

 private:
  void initialise(const std::string& data) const override {
    remove_server_variables();
    const std::string checksums = value_in(settings().server_settings, "data_checksums", "");
    server_.initialise(data, server_.series() >= 11,
                       checksums.empty() ? server_.series() >= 18 : !is_off(checksums));
  }

  // The templates are two thirds of the files, and only pg_upgrade needs them.
  std::vector<std::string> first_statements() const override {
    if (settings().events.contains(EventKind::upgrade)) return {};
    return {"UPDATE pg_database SET datistemplate = false", "DROP DATABASE template0",
            "DROP DATABASE template1"};
  }

  std::string basic_table(const std::string& name) const override {
    return fmt::format("CREATE TABLE public.{} (id SERIAL PRIMARY KEY, lane INT, u INT, v INT)",
                       name);
  }

  const PostgresServer server_;
};

}  // namespace

TargetKind postgres_kind() {
  return {.make = construct<PostgresTarget>,
          .grammar = Grammar::postgres,
          .starts_slowly = true,
          .harmless_settings = {"autovacuum*", "checkpoint_*", "commit_*", "data_checksums",
                                "data_sync_retry", "default_transaction_isolation", "fsync",
                                "full_page_writes", "io_method", "max_*", "min_wal_size",
                                "recovery_init_sync_method", "shared_buffers", "synchronous_commit",
                                "track_commit_timestamp", "wal_*"},
          .fixed_settings = {"config_file", "ident_file", "hba_file", "data_directory",
                             "listen_addresses", "port", "unix_socket_directories",
                             "dynamic_shared_memory_type", "restart_after_crash"}};
}

}  // namespace recount::torture
