// SQLite, in the process that starts it. This is all that needs its library: a connection, the
// record of what a recovery has read, and the target with its pragmas and their promise.

#include <sqlite3.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>

#include "base/error.h"
#include "base/text.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/server.h"
#include "torture/sql/targets/sqlite_dialect.h"
#include "torture/sql/targets/target.h"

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

// The file must exist, though it may be empty.
std::unique_ptr<Session> open_sqlite(const std::string& path) {
  // It takes a lock at every allocation. Once SQLite has started, this is refused, at no harm.
  [[maybe_unused]] static const int status = sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
  return std::make_unique<SqliteSession>(path);
}

// While one lives, it notes what SQLite reads in this thread of the files in a directory.
class SqliteReads {
 public:
  explicit SqliteReads(const std::string& directory) : directory_(directory) {
    static const bool has_hooks = install();
    is_complete_ = has_hooks;
    current = this;
  }

  SqliteReads(const SqliteReads&) = delete;
  SqliteReads& operator=(const SqliteReads&) = delete;

  ~SqliteReads() { current = nullptr; }

  // Nothing if SQLite may have read more.
  std::optional<ReadRanges> ranges_read() const {
    // It is empty if SQLite knows the directory by another path.
    return is_complete_ && !ranges_.empty() ? std::optional(ranges_) : std::nullopt;
  }

 private:
  // SQLite lets a program stand in for each system call that it makes.
  static int open(const char* path, int flags, int mode) {
    const int fd = ::open(path, flags, mode);
    if (current == nullptr || fd < 0) return fd;
    current->names_.erase(fd);
    if (const auto name = path_below(current->directory_, path)) current->names_[fd] = *name;
    return fd;
  }

  static ssize_t pread(int fd, void* into, size_t count, off_t offset) {
    if (const std::string* name = name_of(fd))
      current->ranges_[*name].push_back({static_cast<uint64_t>(offset), offset + count});
    return ::pread(fd, into, count, offset);
  }

  // No state has the index of a log, which SQLite makes anew.
  static void* mmap(void* address, size_t length, int protection, int flags, int fd, off_t offset) {
    if (const std::string* name = name_of(fd)) current->is_complete_ &= name->ends_with("-shm");
    return ::mmap(address, length, protection, flags, fd, offset);
  }

  static const std::string* name_of(int fd) {
    return current != nullptr && current->names_.contains(fd) ? &current->names_[fd] : nullptr;
  }

  // False for a build that reads in another way.
  static bool install() {
    sqlite3_vfs* vfs = sqlite3_vfs_find(nullptr);
    const auto hook = [&](const char* name, auto* function) {
      return vfs != nullptr && vfs->iVersion >= 3 && vfs->xGetSystemCall(vfs, name) != nullptr &&
             vfs->xSetSystemCall(vfs, name, reinterpret_cast<sqlite3_syscall_ptr>(function)) ==
                 SQLITE_OK;
    };
    const bool has_plain = hook("pread", &pread);
    return sizeof(off_t) == 8 && (hook("pread64", &pread) || has_plain) && hook("open", &open) &&
           hook("mmap", &mmap);
  }

  static inline thread_local SqliteReads* current = nullptr;

  const std::string directory_;
  std::map<int, std::string> names_;  // by descriptor
  ReadRanges ranges_;
  bool is_complete_;
};

using Names = std::vector<std::string>;

// These take effect only before the file has its first page, or before it is in WAL mode.
constexpr std::array kFirstPragmas{"encoding", "page_size", "auto_vacuum", "locking_mode",
                                   "journal_mode"};

// Of the pragmas that take words and answer with numbers: the words, from 0.
Names words_for(std::string_view pragma) {
  if (pragma == "synchronous") return {"off", "normal", "full", "extra"};
  if (pragma == "auto_vacuum") return {"none", "full", "incremental"};
  if (pragma == "temp_store") return {"default", "file", "memory"};
  return pragma == "secure_delete" ? Names{"off", "on", "fast"} : Names{"off", "on"};
}

// As a word, where there is one.
std::string spelled(std::string_view pragma, std::string value) {
  value = to_lower(value);
  if (value == "true" || value == "yes") value = "1";
  if (value == "false" || value == "no") value = "0";
  if (value == "utf8") value = "utf-8";
  if (value.starts_with("utf-16")) value = "utf-16";
  const Names words = words_for(pragma);
  const std::optional<uint64_t> number = parse_unsigned(value);
  return number && *number < words.size() ? words[*number] : value;
}

std::optional<std::string> read_pragma(Session& session, const std::string& name) {
  const std::optional<std::string> value = session.ask("PRAGMA " + sqlite_dialect().quote(name));
  return value ? std::optional(spelled(name, *value)) : std::nullopt;
}

std::string sqlite_window(const Promise& promise) {
  const std::string always =
      "An id that is not committed is reused even with no crash, so only committed ids are "
      "counted. ";
  if (promise.commit == Strength::power) return always + "Those are never reused.";
  return always +
         fmt::format("Those can be reused after power loss, because of {}.", promise.weakened_by);
}

// There is no server. Recovery is what the first read of a connection does.
class SqliteInstance final : public Instance {
 public:
  SqliteInstance(SettingValues pragmas, const Launch& launch)
      : pragmas_(std::move(pragmas)), path_(join_path(launch.data, "test.db")) {
    if (launch.is_only_observed) reads_.emplace(launch.data);
    first_ = open();
    first_->must("SELECT 1 FROM sqlite_schema LIMIT 1");
  }

  std::unique_ptr<Session> connect() override { return first_ ? std::move(first_) : open(); }
  void stop() override { first_.reset(); }
  std::optional<ReadRanges> ranges_read() const override {
    return reads_ ? reads_->ranges_read() : std::nullopt;
  }

 private:
  std::unique_ptr<Session> open() const {
    std::unique_ptr<Session> session = open_sqlite(path_);
    const auto set = [&](const std::string& name, const std::string& value) {
      session->must(fmt::format("PRAGMA {} = {}", sqlite_dialect().quote(name),
                                quote_text(value, Grammar::sqlite)));
    };
    SettingValues rest = pragmas_;
    for (const char* name : kFirstPragmas) {
      const auto pragma = rest.extract(name);
      // Setting it again would be a write.
      if (pragma && read_pragma(*session, name) != spelled(name, pragma.mapped()))
        set(name, pragma.mapped());
    }
    for (const auto& [name, value] : rest) set(name, value);
    return session;
  }

  const SettingValues pragmas_;
  const std::string path_;
  std::optional<SqliteReads> reads_;
  std::unique_ptr<Session> first_;
};

class SqliteEvents final : public EventHandler {
 public:
  using EventHandler::EventHandler;

  void prepare(EventKind event, SettingValues& values) const override {
    if (event != EventKind::restore) return EventHandler::prepare(event, values);
    shell();
  }

  void dump(Instance& source, const std::string& data, const std::string& file) const override {
    source.stop();  // or it might keep its lock
    run_tool({shell(), "-init", "/dev/null", "-batch", "-bail", join_path(data, "test.db"),
              fmt::format(".output {}", last_part(file)), ".dump"},
             file + ".log");
  }

  std::unique_ptr<Instance> start_empty(const Launch& launch) const override {
    write_file(join_path(launch.data, "test.db"), "");
    return target().start({launch.data});
  }

 private:
  static std::string shell() { return find_tool("", {"sqlite3"}, "install Debian's sqlite3"); }
};

class SqliteTarget final : public Target {
 public:
  // SQLite passes over a pragma or a value that it does not know, so they are checked here.
  explicit SqliteTarget(const Settings& settings) : Target(settings) {
    if (settings.threads > 1)
      fail(Error::Kind::input, "SQLite has one writer at a time, so --threads does not apply");
    const Names known = open_sqlite(":memory:")->first_column("PRAGMA pragma_list");
    for (const auto& [name, value] : settings.server_settings) {
      refuse_unless("pragma", to_lower(name), known);
      pragmas_[to_lower(name)] = value;
    }
    refuse_unless("journal_mode", journal_in(pragmas_),
                  {"delete", "truncate", "persist", "memory", "wal", "off"});
    refuse_unless("synchronous", synchronous_in(pragmas_), words_for("synchronous"));
  }

  Traits traits() const override {
    const SettingValues values = settings().in_effect();
    return {.description =
                fmt::format("SQLite {}, journal_mode={}, synchronous={}", sqlite3_libversion(),
                            journal_in(values), synchronous_in(values)),
            .window = sqlite_window(promise()),
            .window_of_others = "Without AUTOINCREMENT, the id of a deleted top row is reused.",
            .dialect = &sqlite_dialect(),
            .inspector = &sqlite_inspector(),
            .needs_install = true,
            .ignored = {"*-shm"}};
  }

  Promise promise_under(const SettingValues& values) const override {
    const std::string journal = journal_in(values);
    const std::string synchronous = synchronous_in(values);
    // Opening a database syncs nothing, so it may show a commit that was killed before its sync.
    Promise promise{.protects = Promise::Protects::committed_rows,
                    .hands_out_at_commit = true,
                    .syncs_unanswered = false};
    if (synchronous == "off" || (journal == "wal" && synchronous == "normal")) {
      promise.commit = promise.checkpoint = Strength::kill;
      promise.syncs_at_recovery = false;
      promise.weakened_by = "synchronous=" + synchronous;
    }
    // Recovery leaves a torn commit's frames in the log. If the next commit starts with the same
    // bytes, they are valid again. SQLite promises nothing about a commit that it never answered.
    promise.unanswered_may_return = journal == "wal";
    promise.recovers_alike = !promise.unanswered_may_return;
    promise.advises_on_kills = journal == "off" || journal == "memory";
    if (promise.advises_on_kills || synchronous == "off") {
      promise.advice = "SQLite's manual warns of this for " +
                       (promise.advises_on_kills ? "journal_mode=" + journal : "synchronous=off");
    } else if (journal == "delete" && synchronous != "extra") {
      promise.advice =
          "a commit is the removal of the journal, and only synchronous=EXTRA syncs the directory "
          "after that";
    } else if (journal != "wal" && synchronous == "normal") {
      promise.advice =
          "SQLite's manual warns of this for synchronous=normal with a rollback journal";
    }
    return promise;
  }

  SettingValues ask_settings(Session& session) const override {
    SettingValues values;
    for (const char* name : {"journal_mode", "synchronous"}) {
      if (const std::optional<std::string> value = read_pragma(session, name))
        values[name] = *value;
    }
    return values;
  }

  std::unique_ptr<Instance> start(const Launch& launch) const override {
    return std::make_unique<SqliteInstance>(pragmas_, launch);
  }

  std::unique_ptr<EventHandler> event_handler() const override {
    return std::make_unique<SqliteEvents>(*this);
  }

 private:
  void initialise(const std::string& data) const override {
    write_file(join_path(data, "test.db"), "");
    const std::unique_ptr<Session> session = start({data})->connect();
    // The first page fixes the size of all, and the encoding.
    session->must("CREATE TABLE first (a); DROP TABLE first");
    for (const auto& [name, given] : pragmas_) {
      const std::optional<std::string> value = read_pragma(*session, name);
      // One that is switched on may answer with a size.
      const bool is_on = spelled(name, given) == "on" && name == "cache_spill" && value != "off";
      if (value && value != spelled(name, given) && !is_on)
        fail(Error::Kind::input, "SQLite does not take {}={}, and keeps {}", name, given, *value);
    }
  }

  std::string basic_table(const std::string& name) const override {
    return fmt::format(
        "CREATE TABLE {} (id INTEGER PRIMARY KEY AUTOINCREMENT, lane INT, u INT, v INT)", name);
  }

  static void refuse_unless(std::string_view what, const std::string& given, const Names& valid) {
    if (std::count(valid.begin(), valid.end(), given) == 0) fail_unknown(what, given, valid);
  }

  static std::string journal_in(const SettingValues& values) {
    return value_in(values, "journal_mode", "delete");
  }
  static std::string synchronous_in(const SettingValues& values) {
    return spelled("synchronous", value_in(values, "synchronous", "full"));
  }

  SettingValues pragmas_;
};

}  // namespace

TargetKind sqlite_kind() {
  return {
      .make = construct<SqliteTarget>,
      .grammar = Grammar::sqlite,
      .is_complete = [](const std::string& text) { return sqlite3_complete(text.c_str()) != 0; },
      .harmless_settings = {"auto_vacuum", "cache_size", "cache_spill", "encoding", "foreign_keys",
                            "journal_mode", "journal_size_limit", "locking_mode", "mmap_size",
                            "page_size", "secure_delete", "synchronous", "wal_autocheckpoint"}};
}

}  // namespace recount::torture
