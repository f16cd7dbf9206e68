// g++ -std=c++17 wiredtiger.cc -lwiredtiger

#include <recount/driver.h>
#include <wiredtiger.h>

struct WiredTiger final : recount::Driver {
  std::string hello() override { return "batch compact ordered checksums"; }
  void open(uint64_t seed, const std::string& directory) override {
    const std::string options =
        "create,transaction_sync=(enabled,method=fsync),log=(enabled,file_max=" +
        std::to_string(100 << seed % 3) + "KB)";
    check(wiredtiger_open(directory.c_str(), nullptr, options.c_str(), &connection));
    check(connection->open_session(connection, nullptr, nullptr, &session));
    check(session->create(session, "table:kv", "key_format=u,value_format=u"));
    check(session->open_cursor(session, "table:kv", nullptr, nullptr, &cursor));
  }
  void close() override { check(connection->close(connection, nullptr)); }
  void write(const std::vector<Write>& writes) override {
    check(session->begin_transaction(session, nullptr));
    for (const auto& [key, value] : writes) {
      set(cursor->set_key, key);
      if (value) set(cursor->set_value, *value);
      check(value ? cursor->insert(cursor) : cursor->remove(cursor));
    }
    check(session->commit_transaction(session, nullptr));
  }
  std::optional<std::string> get(const std::string& key) override {
    set(cursor->set_key, key);
    if (!check(cursor->search(cursor))) return std::nullopt;
    std::string value(read(cursor->get_value));
    check(cursor->reset(cursor));
    return value;
  }
  void scan(const Visit& visit) override {
    while (check(cursor->next(cursor))) visit(read(cursor->get_key), read(cursor->get_value));
  }
  void compact() override { check(session->checkpoint(session, nullptr)); }

  void set(void (*part)(WT_CURSOR*, ...), const std::string& bytes) {
    item = {bytes.data(), bytes.size(), nullptr, 0, 0};
    part(cursor, &item);
  }
  std::string_view read(int (*part)(WT_CURSOR*, ...)) {
    check(part(cursor, &item));
    return {static_cast<const char*>(item.data), item.size};
  }
  static bool check(int status) {
    if (status != 0 && status != WT_NOTFOUND) throw std::runtime_error(wiredtiger_strerror(status));
    return status == 0;
  }
  WT_CONNECTION* connection = nullptr;
  WT_SESSION* session = nullptr;
  WT_CURSOR* cursor = nullptr;
  WT_ITEM item{};
};

int main() { return WiredTiger().serve(); }
