#include "torture/sql/targets/sqlite_session.h"

#include <sqlite3.h>

namespace recount::torture {
namespace {

// The file may come from an image. Its schema can call only what SQLite itself allows a schema,
// since no function is added and no extension can be loaded.
class SqliteSession final : public Session {
 public:
  explicit SqliteSession(const std::string& path) {
    sqlite3* opened = nullptr;
    const int status = sqlite3_open_v2(path.c_str(), &opened,
                                       SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
    handle_.reset(opened);
    if (status != SQLITE_OK) fail_statement("opening " + path, failure(status));
  }

  sql::Reply execute(const std::string& statement) override {
    sql::Reply reply;
    const int64_t changes_before = sqlite3_total_changes64(handle_.get());
    for (const char* rest = statement.c_str(); *rest != '\0' && reply.ok();)
      reply = run_first(rest);
    if (sqlite3_total_changes64(handle_.get()) != changes_before)
      reply.affected_rows = sqlite3_changes(handle_.get());
    reply.insert_id = sqlite3_last_insert_rowid(handle_.get());
    reply.in_transaction = sqlite3_get_autocommit(handle_.get()) == 0;
    return reply;
  }

 private:
  // Moves `text` past the statement.
  sql::Reply run_first(const char*& text) {
    sqlite3_stmt* prepared = nullptr;
    int status = sqlite3_prepare_v2(handle_.get(), text, -1, &prepared, &text);
    const std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> owned(prepared,
                                                                           sqlite3_finalize);
    if (prepared == nullptr) return status == SQLITE_OK ? sql::Reply() : failure(status);
    sql::Reply reply;
    while ((status = sqlite3_step(prepared)) == SQLITE_ROW) {
      std::vector<sql::Cell>& cells = reply.rows.emplace_back(sqlite3_column_count(prepared));
      for (int i = 0; i < sqlite3_column_count(prepared); ++i) {
        if (sqlite3_column_type(prepared, i) == SQLITE_NULL) continue;
        const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(prepared, i));
        cells[i] = bytes == nullptr ? "" : std::string(bytes, sqlite3_column_bytes(prepared, i));
      }
    }
    for (int i = 0; i < sqlite3_column_count(prepared); ++i)
      reply.columns.emplace_back(sqlite3_column_name(prepared, i));
    return status == SQLITE_DONE ? std::move(reply) : failure(status);
  }

  sql::Reply failure(int status) const {
    using enum sql::Reply::Trouble;
    const bool is_storage = status == SQLITE_IOERR || status == SQLITE_FULL ||
                            status == SQLITE_CANTOPEN || status == SQLITE_NOMEM;
    return {.error = static_cast<uint32_t>(status),
            .message = sqlite3_errmsg(handle_.get()),
            .system_error = status == SQLITE_FULL    ? ENOSPC
                            : status == SQLITE_NOMEM ? ENOMEM
                                                     : 0,
            .trouble = is_storage              ? storage
                       : status == SQLITE_BUSY ? blocked
                                               : none};
  }

  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> handle_{nullptr, sqlite3_close};
};

}  // namespace

std::unique_ptr<Session> open_sqlite(const std::string& path) {
  // It takes a lock at every allocation. Once SQLite has started, this is refused, at no harm.
  [[maybe_unused]] static const int status = sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
  return std::make_unique<SqliteSession>(path);
}

bool is_complete_for_sqlite(const std::string& text) { return sqlite3_complete(text.c_str()) != 0; }

std::string sqlite_version() { return sqlite3_libversion(); }

}  // namespace recount::torture
