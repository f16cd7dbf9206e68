#include "torture/sql/targets/postgres_session.h"

#include <libpq-fe.h>

#include <array>

#include "base/text.h"
#include "torture/sql/workload/server_script.h"

namespace recount::torture {
namespace {

using PostgresHandle = std::unique_ptr<PGconn, decltype(&PQfinish)>;
using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

// Calls libpq's `use` with the address of the private server.
template <class Use>
auto with_address(const std::string& directory, Use use) {
  const std::array<const char*, 7> keys{"host", "port", "user", "dbname", "sslmode", "gssencmode"};
  const std::array<const char*, 7> values{directory.c_str(), "5432",    "recount",
                                          "postgres",        "disable", "disable"};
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

}  // namespace

bool postgres_answers(const std::string& directory) {
  return with_address(directory, PQpingParams) == PQPING_OK;
}

std::unique_ptr<Session> connect_to_postgres(const std::string& directory) {
  PostgresHandle handle(with_address(directory, PQconnectdbParams), PQfinish);
  if (PQstatus(handle.get()) != CONNECTION_OK)
    throw ServerGone(split(PQerrorMessage(handle.get()), '\n').front());
  return std::make_unique<PostgresSession>(std::move(handle));
}

}  // namespace recount::torture
