// A private PostgreSQL server, and a connection through its socket. This is all that needs libpq.

#include "torture/sql/targets/postgres_server.h"

#include <libpq-fe.h>
#include <pwd.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <memory>

#include "base/error.h"
#include "base/text.h"
#include "torture/harness/workplace.h"
#include "torture/sql/workload/server_script.h"

namespace recount::torture {
namespace {

using PostgresHandle = std::unique_ptr<PGconn, decltype(&PQfinish)>;
using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

// Calls libpq's `use` with the address of the private server.
template <class Use>
auto with_address(const std::string& host, Use use, const std::string& port = "5432",
                  const char* user = "recount") {
  const std::array<const char*, 7> keys{"host", "port", "user", "dbname", "sslmode", "gssencmode"};
  const std::array<const char*, 7> values{host.c_str(), port.c_str(), user,
                                          "postgres",   "disable",    "disable"};
  return use(keys.data(), values.data(), 0);
}

sql::Reply::Trouble trouble_of(std::string_view state) {
  using enum sql::Reply::Trouble;
  if (state == "55P03") return blocked;
  // A want of resources, a failed system call, and damage or a failure within.
  return state.starts_with("53") || state.starts_with("58") || state.starts_with("XX") ? storage
                                                                                       : none;
}

class PostgresSession final : public Session {
 public:
  explicit PostgresSession(PostgresHandle handle) : handle_(std::move(handle)) {
    PQsetNoticeProcessor(
        handle_.get(), [](void* /*unused*/, const char* /*notice*/) {}, nullptr);
  }

  sql::Reply execute(const std::string& statement) override {
    const size_t data = statement.ends_with(kEndOfCopy) ? statement.find(";\n") : std::string::npos;
    sql::Reply reply;
    Result result(PQexec(handle_.get(), statement.substr(0, data).c_str()), PQclear);
    if (PQresultStatus(result.get()) == PGRES_COPY_IN) {
      // Since version 18, the \. at the end of CSV would be a row.
      send(data == std::string::npos
               ? std::nullopt
               : std::optional(statement.substr(data + 2, statement.size() - data - 4)));
      result = last_result();
    } else if (PQresultStatus(result.get()) == PGRES_COPY_OUT) {
      receive(reply);
      result = last_result();
    }
    if (PQstatus(handle_.get()) != CONNECTION_OK)
      throw ServerGone(split(PQerrorMessage(handle_.get()), '\n').front());
    reply.in_transaction = PQtransactionStatus(handle_.get()) != PQTRANS_IDLE;
    PQresultStatus(result.get()) == PGRES_FATAL_ERROR ? read_error(result.get(), reply)
                                                      : read_rows(result.get(), reply);
    return reply;
  }

 private:
  void send(const std::optional<std::string>& data) {
    constexpr size_t kPartBytes = size_t{1} << 20;
    for (size_t at = 0; data && at < data->size(); at += kPartBytes)
      PQputCopyData(handle_.get(), data->data() + at,
                    static_cast<int>(std::min(kPartBytes, data->size() - at)));
    PQputCopyEnd(handle_.get(), data ? nullptr : "the data does not end with a line \\.");
  }

  void receive(sql::Reply& reply) {
    reply.columns = {"copy"};
    char* line = nullptr;
    for (int size = 0; (size = PQgetCopyData(handle_.get(), &line, 0)) > 0; PQfreemem(line)) {
      const std::vector<std::string> cells = split(std::string_view(line, size - 1), '\t');
      reply.rows.emplace_back(cells.begin(), cells.end());
      reply.columns.resize(cells.size());
    }
  }

  Result last_result() {
    Result last(nullptr, PQclear);
    while (PGresult* next = PQgetResult(handle_.get())) last.reset(next);
    return last;
  }

  static void read_error(const PGresult* result, sql::Reply& reply) {
    const auto field = [&](int code) {
      const char* text = PQresultErrorField(result, code);
      return std::string(text == nullptr ? "" : text);
    };
    reply.error = sql::Reply::kUnnumbered;
    reply.state = field(PG_DIAG_SQLSTATE);
    reply.message = field(PG_DIAG_MESSAGE_PRIMARY);
    reply.trouble = trouble_of(reply.state);
  }

  static void read_rows(PGresult* result, sql::Reply& reply) {
    reply.affected_rows = parse_unsigned(PQcmdTuples(result)).value_or(0);
    if (PQresultStatus(result) != PGRES_TUPLES_OK) return;
    for (int column = 0; column < PQnfields(result); ++column)
      reply.columns.emplace_back(PQfname(result, column));
    for (int row = 0; row < PQntuples(result); ++row) {
      std::vector<sql::Cell>& cells = reply.rows.emplace_back(reply.columns.size());
      for (int column = 0; column < PQnfields(result); ++column) {
        if (PQgetisnull(result, row, column) == 0) cells[column] = PQgetvalue(result, row, column);
      }
    }
  }

  PostgresHandle handle_;
};

constexpr std::string_view kAdvice = "install one with `sudo apt-get install postgresql`";

// PostgreSQL refuses to run as root.
std::optional<SystemUser> unprivileged_account() {
  if (::geteuid() != 0) return std::nullopt;
  const passwd* nobody = ::getpwnam("nobody");
  return nobody != nullptr ? SystemUser{nobody->pw_uid, nobody->pw_gid} : SystemUser{65534, 65534};
}

void hand_over(const std::string& path, const SystemUser& account) {
  struct stat status {};
  if (::lstat(path.c_str(), &status) != 0) fail_io("examine", path);
  if (status.st_uid != account.user && ::lchown(path.c_str(), account.user, account.group) != 0)
    fail_io("hand over", path);
  if (!S_ISDIR(status.st_mode)) return;
  for (const std::string& name : list_directory(path)) hand_over(join_path(path, name), account);
}

class PostgresInstance final : public Instance {
 public:
  PostgresInstance(const std::vector<std::string>& command, std::string data, std::string run)
      : data_(std::move(data)),
        run_(std::move(run)),
        server_(command, join_path(run_, "log"), {.account = unprivileged_account()}) {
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
    PostgresHandle handle(with_address(run_, PQconnectdbParams), PQfinish);
    if (PQstatus(handle.get()) != CONNECTION_OK)
      throw ServerGone(split(PQerrorMessage(handle.get()), '\n').front());
    return std::make_unique<PostgresSession>(std::move(handle));
  }

  void stop() override { server_.stop(SIGINT); }
  void kill() override { server_.kill(); }
  std::string complaint() const override { return server_.complaint(); }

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

}  // namespace

PostgresServer PostgresServer::find(const Settings& settings) {
  if (settings.is_served) return {};
  PostgresServer server{find_server(settings, candidates(), kAdvice)};
  const WithoutServerVariables hidden;
  server.version = Version::of({server.binary, "--version"});
  if (server.version.line.find("PostgreSQL") == std::string::npos)
    throw WrongServer(server.binary, "PostgreSQL", server.version.line, kAdvice);
  return server;
}

std::string PostgresServer::prepare(const std::string& data) {
  std::string run = make_run_directory(data);
  write_file(join_path(run, "empty.conf"), "");
  write_file(join_path(run, "hba.conf"), "local all all trust\nlocal replication all trust\n");
  ::chmod(run.c_str(), 0700);
  ::chmod(data.c_str(), 0700);
  if (const std::optional<SystemUser> account = unprivileged_account()) {
    ::chmod(parent_path(data).c_str(), 0711);
    hand_over(data, *account);
    hand_over(run, *account);
  }
  return run;
}

void PostgresServer::run(std::vector<std::string> command, const std::string& data) const {
  command.front() = join_path(parent_path(binary), command.front());
  run_tool(command, data + ".run/tool.log", unprivileged_account());
}

void PostgresServer::initialise(const std::string& data, bool has_small_segments,
                                bool has_checksums) const {
  std::vector<std::string> words{
      "initdb",      "--pgdata",        data,          "--username=recount", "--no-sync",
      "--no-locale", "--encoding=UTF8", "--auth=trust"};
  if (has_small_segments) words.emplace_back("--wal-segsize=1");
  if (has_checksums) words.emplace_back("--data-checksums");
  if (!has_checksums && series() >= 18) words.emplace_back("--no-data-checksums");
  prepare(data);
  run(words, data);
}

std::unique_ptr<Session> connect_to_postgres(const Surroundings& server) {
  const std::string port = std::to_string(server.port);
  const std::string folder = parent_path(server.socket);
  const std::string host = exists(join_path(folder, ".s.PGSQL." + port)) ? folder : "127.0.0.1";
  if (with_address(host, PQpingParams, port) != PQPING_OK) return nullptr;
  std::string refusal;
  for (const char* user : {"postgres", "recount", "root"}) {
    PostgresHandle handle(with_address(host, PQconnectdbParams, port, user), PQfinish);
    if (PQstatus(handle.get()) != CONNECTION_OK) {
      if (refusal.empty()) refusal = split(PQerrorMessage(handle.get()), '\n').front();
      continue;
    }
    auto session = std::make_unique<PostgresSession>(std::move(handle));
    session->execute("SET lock_timeout = '100ms'");
    return session;
  }
  // It may have gone meanwhile.
  if (with_address(host, PQpingParams, port) != PQPING_OK) return nullptr;
  fail(Error::Kind::unjudged,
       "recount logs in to the database postgres as postgres, recount or root, with no password: "
       "{}",
       refusal);
}

std::unique_ptr<Instance> start_postgres(const std::vector<std::string>& command, std::string data,
                                         std::string run) {
  return std::make_unique<PostgresInstance>(command, std::move(data), std::move(run));
}

}  // namespace recount::torture
