// PostgreSQL, through libpq.

#include <libpq-fe.h>
#include <pwd.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "base/text.h"
#include "torture/targets/server.h"
#include "torture/targets/target.h"

namespace recount::torture {
namespace {

using Handle = std::unique_ptr<PGconn, decltype(&PQfinish)>;

// Calls libpq's `use` with all that it could otherwise take from the environment.
template <class Use>
auto with_address(const std::string& run, Use use) {
  for (const char* name : {"PGHOSTADDR", "PGSERVICE", "PGOPTIONS"}) ::unsetenv(name);
  const std::array<const char*, 7> keys{"host", "port", "user", "dbname", "sslmode", "gssencmode"};
  const std::array<const char*, 7> values{run.c_str(), "5432",    "recount",
                                          "postgres",  "disable", "disable"};
  return use(keys.data(), values.data(), 0);
}

class PostgresSession final : public Session {
 public:
  explicit PostgresSession(Handle handle) : handle_(std::move(handle)) {
    PQsetNoticeProcessor(
        handle_.get(), [](void* /*unused*/, const char* /*notice*/) {}, nullptr);
  }

  sql::Reply execute(const std::string& statement) override {
    const std::unique_ptr<PGresult, decltype(&PQclear)> owned(
        PQexec(handle_.get(), statement.c_str()), PQclear);
    const PGresult* result = owned.get();
    // A workload's statements have no reason to fail here, and one that did would end its
    // transaction.
    if (PQresultStatus(result) != PGRES_COMMAND_OK && PQresultStatus(result) != PGRES_TUPLES_OK) {
      fail(Error::Kind::io, "{} fails: {}", abridged(statement),
           split(PQerrorMessage(handle_.get()), '\n').front());
    }
    sql::Reply reply{.in_transaction = PQtransactionStatus(handle_.get()) != PQTRANS_IDLE};
    reply.affected_rows = parse_unsigned(PQcmdTuples(owned.get())).value_or(0);
    for (int column = 0; column < PQnfields(result); ++column)
      reply.columns.emplace_back(PQfname(result, column));
    for (int row = 0; row < PQntuples(result); ++row) {
      std::vector<sql::Cell>& cells = reply.rows.emplace_back(reply.columns.size());
      for (int column = 0; column < PQnfields(result); ++column) {
        if (PQgetisnull(result, row, column) == 0) cells[column] = PQgetvalue(result, row, column);
      }
    }
    return reply;
  }

 private:
  Handle handle_;
};

class PostgresDialect final : public Dialect {
 public:
  Vocabulary vocabulary() const override { return {.sequences = true}; }

  std::vector<std::string> tables(Session& session,
                                  const std::string& /*database*/) const override {
    return session.first_column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'");
  }

  std::optional<TableShape> describe(Session& session, const sql::TableName& table) const override {
    const std::string relation =
        fmt::format("to_regclass('{}')", join(split(full_name(table), '\''), "''"));
    TableShape shape;
    for (const auto& column :
         session
             .must("SELECT attname, format_type(atttypid, atttypmod), attnotnull, "
                   "pg_get_expr(adbin, adrelid), attidentity <> '' FROM pg_attribute "
                   "LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum "
                   "WHERE attnum > 0 AND NOT attisdropped AND attrelid = " +
                   relation + " ORDER BY attnum")
             .rows) {
      const bool is_id = !shape.id_position() &&
                         (column.at(4) == "t" || column[3].value_or("").starts_with("nextval("));
      shape.columns.push_back({*column[0], *column[1], column[2] == "f", column[3], is_id});
    }
    for (const auto& part :
         session
             .must("SELECT indexrelid::regclass, indisunique, attname, indpred IS NOT NULL FROM "
                   "pg_index "
                   "CROSS JOIN generate_series(0, indnkeyatts - 1) AS place "
                   "LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[place] "
                   "WHERE indrelid = " +
                   relation + " ORDER BY 1, place")
             .rows) {
      if (shape.keys.empty() || shape.keys.back().name != part.at(0))
        shape.keys.push_back({*part[0], part[1] == "t"});
      shape.keys.back().columns.push_back(part[2].value_or(""));
      shape.keys.back().is_partial |= !part[2] || part[3] == "t";
    }
    return shape.columns.empty() ? std::nullopt : std::optional(std::move(shape));
  }

  // A duplicate would fail the insert, so the id is read from the sequence.
  std::optional<uint64_t> probe(Session& session, const std::string& table,
                                const TableShape& /*shape*/) const override {
    session.must(fmt::format("INSERT INTO {} DEFAULT VALUES ON CONFLICT DO NOTHING", quote(table)));
    return parse_unsigned(session.first_column("SELECT lastval()").at(0));
  }

  // So that ORDER BY is served by a key.
  void run_as_batch(Session& session, const std::function<void()>& work) const override {
    session.must("SET enable_sort = off");
    work();
  }
};

bool is_off(std::string_view value) {
  return value == "off" || value == "0" || value == "false" || value == "no";
}

std::string window_of(Strength commit) {
  if (commit == Strength::none)
    return "Any recent id can be reused after a kill or power loss, even that of a committed row.";
  if (commit == Strength::kill) {
    return "After power loss any id can be reused, and the database may be corrupt; after a kill, "
           "any but that of a committed row.";
  }
  return "An id can be reused unless a committed row held it, even if nextval() itself was "
         "committed; a crash skips up to 32.";
}

// PostgreSQL refuses to run as root.
std::optional<Account> unprivileged_account() {
  if (::geteuid() != 0) return std::nullopt;
  const passwd* nobody = ::getpwnam("nobody");
  return nobody != nullptr ? Account{nobody->pw_uid, nobody->pw_gid} : Account{65534, 65534};
}

void hand_over(const std::string& path, const Account& account) {
  struct stat status {};
  if (::lstat(path.c_str(), &status) != 0) fail_io("examine", path);
  if (status.st_uid != account.user && ::lchown(path.c_str(), account.user, account.group) != 0)
    fail_io("hand over", path);
  if (!S_ISDIR(status.st_mode)) return;
  for (const std::string& name : list_directory(path)) hand_over(join_path(path, name), account);
}

// Returns the run directory.
std::string prepare(const std::string& data) {
  std::string run = make_run_directory(data);
  write_file(join_path(run, "empty.conf"), "");
  write_file(join_path(run, "hba.conf"), "local all all trust\n");
  ::chmod(run.c_str(), 0700);
  ::chmod(data.c_str(), 0700);
  if (const std::optional<Account> account = unprivileged_account()) {
    ::chmod(parent_path(data).c_str(), 0711);
    hand_over(data, *account);
    hand_over(run, *account);
  }
  return run;
}

class PostgresInstance final : public Instance {
 public:
  PostgresInstance(const std::vector<std::string>& command, std::string data, std::string run)
      : data_(std::move(data)),
        run_(std::move(run)),
        server_(command, join_path(run_, "log"), unprivileged_account()) {
    server_.await_start([&] { return with_address(run_, PQpingParams) == PQPING_OK; });
    // Its one System V segment would outlast a kill. Marked now, it goes with its last process.
    const std::vector<std::string> lines =
        split(read_file(join_path(data_, "postmaster.pid")), '\n');
    if (const auto id =
            lines.size() > 6 ? parse_unsigned(split(trim(lines[6]), ' ').back()) : std::nullopt) {
      ::shmctl(static_cast<int>(*id), IPC_RMID, nullptr);
    }
  }

  std::unique_ptr<Session> connect() override {
    Handle handle(with_address(run_, PQconnectdbParams), PQfinish);
    if (PQstatus(handle.get()) != CONNECTION_OK) {
      fail(Error::Kind::io, "{}", split(PQerrorMessage(handle.get()), '\n').front());
    }
    return std::make_unique<PostgresSession>(std::move(handle));
  }
  void stop() override { server_.stop(SIGINT); }
  void kill() override { server_.kill(); }

 private:
  const std::string data_;
  const std::string run_;
  ServerProcess server_;
};

std::vector<std::string> candidates() {
  const std::string debian = "/usr/lib/postgresql";
  std::vector<std::string> binaries{"postgres"};
  for (const std::string& version :
       is_directory(debian) ? list_directory(debian) : std::vector<std::string>()) {
    binaries.insert(binaries.begin() + 1, fmt::format("{}/{}/bin/postgres", debian, version));
  }
  return binaries;
}

class PostgresTarget final : public Target {
 public:
  explicit PostgresTarget(const Settings& settings)
      : settings_(settings),
        binary_(find_server(settings, candidates(), "install postgresql")),
        version_(Version::of({binary_, "--version"})) {
    if (version_.line.find("PostgreSQL") == std::string::npos)
      throw WrongServer(binary_, "PostgreSQL", version_.line);
  }

  Traits traits() const override {
    return {.description = "PostgreSQL " + version_.number,
            .window = window_of(promise().commit),
            .dialect = &dialect_,
            .recovery_cost = RecoveryCost::server_start,
            .needs_install = true,
            .ignored = {"postmaster.pid", "postmaster.opts", "pg_dynshmem/*",
                        "postgresql.auto.conf", "*.signal"}};
  }

  Promise promise() const override {
    Promise promise{.protects = Promise::Protects::committed_rows, .slack = 32};
    if (is_off(settings_.server_setting("fsync", "on"))) {
      promise.commit = promise.checkpoint = Strength::kill;
      promise.advice = "PostgreSQL's manual warns of this for fsync=off";
    } else if (is_off(settings_.server_setting("full_page_writes", "on"))) {
      promise.advice = "PostgreSQL's manual warns of this for full_page_writes=off";
    }
    if (is_off(settings_.server_setting("synchronous_commit", "on")))
      promise.commit = Strength::none;
    promise.syncs_at_recovery = promise.checkpoint == Strength::power;
    return promise;
  }

  // No configuration is read from the data directory, which may come from an image.
  std::unique_ptr<Instance> start(const Launch& launch) const override {
    const std::string& data = launch.data;
    for (const char* name :
         {"postgresql.auto.conf", "recovery.signal", "standby.signal", "postmaster.pid"})
      remove_tree(join_path(data, name));
    const std::string run = prepare(data);
    std::vector<std::string> words{binary_,
                                   "-D",
                                   data,
                                   "--shared_buffers=2MB",
                                   "--min_wal_size=2MB",
                                   "--max_wal_size=16MB",
                                   "--max_connections=70",
                                   "--autovacuum=off",
                                   "--jit=off"};
    for (const auto& [name, value] : settings_.server_settings)
      words.push_back(fmt::format("--{}={}", name, value));
    words.insert(words.end(),
                 {"--config_file=" + run + "/empty.conf", "--ident_file=" + run + "/empty.conf",
                  "--hba_file=" + run + "/hba.conf", "--data_directory=" + data,
                  "--listen_addresses=", "--port=5432", "--unix_socket_directories=\"" + run + "\"",
                  "--dynamic_shared_memory_type=mmap", "--session_replication_role=replica"});
    return std::make_unique<PostgresInstance>(words, data, run);
  }

 private:
  void install(const std::string& data, const std::vector<std::string>& tables) const override {
    ServerProcess(
        {join_path(parent_path(binary_), "initdb"), "--pgdata", data, "--username=recount",
         "--no-sync", "--no-locale", "--encoding=UTF8", "--wal-segsize=1", "--auth=trust"},
        join_path(prepare(data), "log"), unprivileged_account())
        .await_end();
    const std::unique_ptr<Instance> database = start({data});
    std::unique_ptr<Session> session = database->connect();
    // The templates are two thirds of the files.
    for (const char* statement : {"UPDATE pg_database SET datistemplate = false",
                                  "DROP DATABASE template0", "DROP DATABASE template1"}) {
      session->must(statement);
    }
    for (const std::string& table : tables) {
      session->must(
          fmt::format("CREATE TABLE {} (id SERIAL PRIMARY KEY, lane INT, u INT, v INT)", table));
    }
    session.reset();
    database->stop();
  }

  const Settings& settings_;
  const std::string binary_;
  const Version version_;
  const PostgresDialect dialect_{};
};

}  // namespace

TargetKind postgres_kind() {
  return {.make = construct<PostgresTarget>,
          .harmless_settings = {"commit_delay", "fsync", "full_page_writes", "shared_buffers",
                                "synchronous_commit", "wal_compression", "wal_level",
                                "wal_sync_method", "wal_writer_delay"}};
}

}  // namespace recount::torture
