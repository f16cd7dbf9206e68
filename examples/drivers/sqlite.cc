// g++ -std=c++17 sqlite.cc -lsqlite3

#include <recount/driver.h>
#include <sqlite3.h>

struct Sqlite final : recount::Driver {
  std::string hello() override { return "batch compact ordered"; }
  void open(uint64_t seed, const std::string& directory) override {
    sqlite3_open((directory + "/db").c_str(), &db);
    run("PRAGMA synchronous = EXTRA");
    run("PRAGMA page_size = " + std::to_string(1024 << seed % 4));
    run("CREATE TABLE IF NOT EXISTS kv (k BLOB PRIMARY KEY, v BLOB) WITHOUT ROWID");
  }
  void close() override { sqlite3_close(db); }
  void write(const std::vector<Write>& writes) override {
    if (sqlite3_get_autocommit(db) == 0) run("ROLLBACK");  // what an error has left
    run("BEGIN");
    for (const auto& [key, value] : writes)
      run(value ? "REPLACE INTO kv VALUES (?, ?)" : "DELETE FROM kv WHERE k = ?", key,
          value.value_or(""));
    run("COMMIT");
  }
  std::optional<std::string> get(const std::string& key) override {
    std::optional<std::string> found;
    run("SELECT k, v FROM kv WHERE k = ?", key, "", [&](auto, auto value) { found = value; });
    return found;
  }
  void scan(const Visit& visit) override { run("SELECT k, v FROM kv", "", "", visit); }
  void compact() override { run("VACUUM"); }

  void run(const std::string& sql, const std::string& key = "", const std::string& value = "",
           const Visit& visit = nullptr) {
    sqlite3_stmt* query = nullptr;
    if (sqlite3_prepare_v2(db, sql.c_str(), -1, &query, nullptr) != SQLITE_OK) fail();
    sqlite3_bind_blob64(query, 1, key.data(), key.size(), SQLITE_STATIC);
    sqlite3_bind_blob64(query, 2, value.data(), value.size(), SQLITE_STATIC);
    const auto column = [&](int index) {
      const auto* bytes = static_cast<const char*>(sqlite3_column_blob(query, index));
      return std::string_view(bytes, sqlite3_column_bytes(query, index));
    };
    while (sqlite3_step(query) == SQLITE_ROW) visit(column(0), column(1));
    if (sqlite3_finalize(query) != SQLITE_OK) fail();
  }
  void fail() const { throw std::runtime_error(sqlite3_errmsg(db)); }
  sqlite3* db = nullptr;
};

int main() { return Sqlite().serve(); }
