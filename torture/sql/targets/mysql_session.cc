#include "torture/sql/targets/mysql_session.h"

#include <mysql.h>

#include <algorithm>
#include <array>

namespace recount::torture {
namespace {

using Handle = std::unique_ptr<MYSQL, decltype(&mysql_close)>;
constexpr unsigned kFirstClientError = 2000;
constexpr unsigned kLastClientError = 2999;

sql::Reply::Trouble trouble_of(uint32_t error) {
  using enum sql::Reply::Trouble;
  constexpr uint32_t kLockWaitTimeout = 1205;
  // A file could not be made, read, written, renamed or removed; the disk or the table is full; or
  // a commit, a rollback or the binary log has failed.
  constexpr std::array<uint32_t, 16> kOfStorage{3,    4,    6,    7,    1004, 1005, 1016, 1021,
                                                1024, 1025, 1026, 1030, 1114, 1180, 1181, 1598};
  if (error == kLockWaitTimeout) return blocked;
  return std::count(kOfStorage.begin(), kOfStorage.end(), error) > 0 ? storage : none;
}

class MySqlSession final : public Session {
 public:
  explicit MySqlSession(Handle handle) : handle_(std::move(handle)) {}

  sql::Reply execute(const std::string& statement) override {
    MYSQL* mysql = handle_.get();
    sql::Reply reply;
    if (mysql_real_query(mysql, statement.data(), statement.size()) == 0) read_rows(reply);
    // A routine may send several results. The first is the answer.
    while (mysql_errno(mysql) == 0 && mysql_more_results(mysql) != 0 &&
           mysql_next_result(mysql) == 0)
      mysql_free_result(mysql_store_result(mysql));
    reply.error = mysql_errno(mysql);
    if (reply.error >= kFirstClientError && reply.error <= kLastClientError)
      throw ServerGone(mysql_error(mysql));
    if (reply.ok()) {
      reply.affected_rows = reply.columns.empty() ? mysql_affected_rows(mysql) : 0;
      reply.insert_id = mysql_insert_id(mysql);
    } else {
      reply.state = mysql_sqlstate(mysql);
      reply.message = mysql_error(mysql);
      reply.trouble = trouble_of(reply.error);
      mysql_ping(mysql);  // an error does not say whether the transaction is still open
    }
    reply.in_transaction = (mysql->server_status & SERVER_STATUS_IN_TRANS) != 0;
    return reply;
  }

 private:
  void read_rows(sql::Reply& reply) {
    const std::unique_ptr<MYSQL_RES, decltype(&mysql_free_result)> result(
        mysql_store_result(handle_.get()), mysql_free_result);
    if (!result) return;
    while (const MYSQL_FIELD* field = mysql_fetch_field(result.get()))
      reply.columns.emplace_back(field->name);
    while (char* const* values = mysql_fetch_row(result.get())) {
      const unsigned long* lengths = mysql_fetch_lengths(result.get());
      std::vector<sql::Cell>& row = reply.rows.emplace_back(reply.columns.size());
      for (size_t i = 0; i < row.size(); ++i) {
        if (values[i] != nullptr) row[i].emplace(values[i], lengths[i]);
      }
    }
  }

  Handle handle_;
};

}  // namespace

std::unique_ptr<Session> connect_to_mysql(const std::string& socket, const char* user) {
  Handle handle(mysql_init(nullptr), mysql_close);
  const unsigned protocol = MYSQL_PROTOCOL_SOCKET;
  const unsigned off = 0;
  mysql_options(handle.get(), MYSQL_OPT_PROTOCOL, &protocol);
  mysql_options(handle.get(), MYSQL_OPT_LOCAL_INFILE, &off);
  mysql_options(handle.get(), MYSQL_SET_CHARSET_NAME, "utf8mb4");
  if (mysql_real_connect(handle.get(), "localhost", user, "", nullptr, 0, socket.c_str(),
                         CLIENT_MULTI_RESULTS) == nullptr)
    return nullptr;
  return std::make_unique<MySqlSession>(std::move(handle));
}

}  // namespace recount::torture
