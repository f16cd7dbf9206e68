// FAILOVER, RESTORE and UPGRADE on PostgreSQL.

#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/postgres_server.h"

namespace recount::torture {
namespace {

class PostgresEvents final : public EventHandler {
 public:
  PostgresEvents(const Target& target, const PostgresServer& server)
      : EventHandler(target), server_(server) {}

  void prepare(EventKind event, SettingValues& values) const override {
    if (event == EventKind::restore) dump_tool();
    if (event == EventKind::upgrade) {
      const PostgresServer next = PostgresServer::find(settings().after_upgrade());
      refuse_downgrade(server_.version, next.version);
      // The next server inherits segments of 16 MB, and wants room for two.
      if (server_.series() < 11)
        values.insert({{"min_wal_size", "32MB"}, {"max_wal_size", "64MB"}});
    }
    if (event != EventKind::failover) return;
    if (value_in(values, "wal_level", "") == "minimal")
      fail(Error::Kind::input, "FAILOVER needs a replica, and wal_level=minimal allows none");
    if (value_in(values, "max_wal_senders", "") == "0")
      fail(Error::Kind::input, "FAILOVER needs a replica, and max_wal_senders=0 allows none");
    // The replica starts from the installation, so no segment since then may go.
    values[server_.series() >= 13 ? "wal_keep_size" : "wal_keep_segments"] = "1000000";
  }

  // It writes and syncs all of the log, whatever synchronous_commit says.
  void send_all(Instance& source) const override {
    source.connect()->must("SELECT pg_switch_wal()");
  }

  void dump(Instance& /*source*/, const std::string& data, const std::string& file) const override {
    run_tool({dump_tool(), "--host=" + data + ".run", "--port=5432", "--username=recount",
              "--no-password", "--no-owner", "--no-privileges", "--encoding=UTF8", "--file=" + file,
              "postgres"},
             file + ".log");
  }

  std::unique_ptr<Instance> start_replica(const Launch& launch,
                                          const std::string& source_data) const override {
    const std::unique_ptr<Instance> source = target().start({.data = source_data});
    const std::string end =
        source->connect()->first_column("SELECT pg_current_wal_flush_lsn()").at(0);
    const std::string address = fmt::format("host={} port=5432 user=recount",
                                            quote_text(source_data + ".run", Grammar::mysql));
    const std::string trigger = launch.data + ".run/promote";
    Launch standby = launch;
    standby.arguments = {"--hot_standby=on", "--wal_retrieve_retry_interval=10ms",
                         "--max_standby_streaming_delay=-1", "--max_standby_archive_delay=-1"};
    if (server_.series() >= 12) {
      standby.arguments.push_back("--primary_conninfo=" + address);
      standby.arguments.emplace_back("--recovery_min_apply_delay=0");
      standby.files["standby.signal"] = "";
    } else {
      standby.files["recovery.conf"] = fmt::format(
          "standby_mode = on\nrecovery_target_timeline = 'latest'\nprimary_conninfo = {}\n"
          "trigger_file = {}\n",
          quote_text(address, Grammar::postgres), quote_text(trigger, Grammar::postgres));
    }
    std::unique_ptr<Instance> replica = target().start(standby);
    // It has no statement that waits. Whoever runs this has a timeout.
    const std::unique_ptr<Session> session = replica->connect();
    // A standby refuses serializable transactions.
    session->must("SET default_transaction_isolation = 'read committed'");
    const auto await = [&](const std::string& condition) {
      while (session->first_column(fmt::format("SELECT {}, pg_sleep(0.002)", condition)).at(0) !=
             "t") {
      }
    };
    await("pg_last_wal_replay_lsn() >= " + quote_text(end, Grammar::postgres));
    source->kill();
    if (server_.series() >= 12) {
      session->must("SELECT pg_promote(false)");
    } else {
      write_file(trigger, "");
    }
    await("NOT pg_is_in_recovery()");
    return replica;
  }

  std::unique_ptr<Instance> start_empty(const Launch& launch) const override {
    std::unique_ptr<Instance> instance = target().start(launch);
    const std::unique_ptr<Session> session = instance->connect();
    for (const std::string& drop : session->first_column(
             "SELECT format('DROP EVENT TRIGGER %I', evtname) FROM pg_event_trigger UNION ALL "
             "SELECT format('DROP PUBLICATION %I', pubname) FROM pg_publication UNION ALL "
             "SELECT format('SELECT lo_unlink(%s)', oid) FROM pg_largeobject_metadata UNION ALL "
             "SELECT format('DROP SCHEMA %I CASCADE', nspname) FROM pg_namespace "
             "WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'"))
      session->must(drop);
    // A cast is in no schema. One that belongs to an extension has gone with that.
    for (const std::string& drop :
         session->first_column("SELECT format('DROP CAST (%s AS %s) CASCADE', castsource::regtype, "
                               "casttarget::regtype) FROM pg_cast WHERE oid >= 16384"))
      session->execute(drop);
    session->must("CREATE SCHEMA public");
    return instance;
  }

  // Within a series the files stay as they are.
  std::unique_ptr<Instance> start_upgraded(const Launch& launch, const Target& old) const override {
    const PostgresServer before = PostgresServer::find(old.settings());
    if (before.series() == server_.series()) return target().start(launch);
    const std::string old_data = launch.data + ".from";
    move_contents(launch.data, old_data);
    // pg_upgrade starts both servers itself, and they would read these.
    for (const char* name : {"postgresql.conf", "postgresql.auto.conf"})
      write_file(join_path(old_data, name), "");
    write_file(join_path(old_data, "pg_hba.conf"), "local all all trust\n");
    PostgresServer::prepare(old_data);
    server_.initialise(launch.data, before.series() >= 11,
                       value_in(settings().in_effect(), "data_checksums", "off") == "on");
    server_.run({"pg_upgrade", "--username=recount", "--old-bindir", parent_path(before.binary),
                 "--new-bindir", parent_path(server_.binary), "--old-datadir", old_data,
                 "--new-datadir", launch.data},
                launch.data);
    return target().start(launch);
  }

 private:
  std::string dump_tool() const {
    return find_tool(server_.binary, {"pg_dump"}, "install Debian's postgresql-client");
  }

  const PostgresServer& server_;
};

}  // namespace

std::unique_ptr<EventHandler> postgres_events(const Target& target, const PostgresServer& server) {
  return std::make_unique<PostgresEvents>(target, server);
}

}  // namespace recount::torture
