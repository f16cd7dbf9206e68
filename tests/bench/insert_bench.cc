// Inserts through the installed library, on a disk, beside real MariaDB and SQLite.

#include <recount/engine.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <filesystem>
#include <latch>
#include <thread>

#include "base/os/process.h"
#include "base/text.h"
#include "faults/points/points.h"
#include "tests/bench/paired.h"
#include "torture/sql/targets/target.h"

namespace recount::bench {
namespace {

constexpr const char* kCreate = "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v INT)";
constexpr const char* kInsert = "INSERT INTO t (v) VALUES (1)";

using Work = std::function<void()>;

std::chrono::milliseconds sync_delay{0};

// Each thread does its work again and again. Only what ends within the time counts.
double rate_in_threads(size_t count, uint64_t time_ms, const std::function<Work()>& make_work) {
  std::atomic<uint64_t> done = 0;
  std::latch ready(static_cast<ptrdiff_t>(count) + 1);
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (size_t i = 0; i < count; ++i) {
    threads.emplace_back([&, work = make_work()](const std::stop_token& stop) {
      for (ready.arrive_and_wait(); !stop.stop_requested(); ++done) work();
    });
  }
  ready.arrive_and_wait();
  std::this_thread::sleep_for(std::chrono::milliseconds(time_ms / 8));  // to warm up
  const uint64_t before = done;
  const Clock::time_point started = Clock::now();
  do {
    std::this_thread::sleep_for(std::chrono::milliseconds(time_ms));
  } while (done == before);
  const double rate = static_cast<double>(done - before) / seconds_since(started);
  for (std::jthread& thread : threads) thread.request_stop();
  return rate;
}

Work inserter(Database& database) {
  return [connection = std::make_shared<Connection>(database.connect())] {
    connection->execute(kInsert);
  };
}

Side engine_inserts(const std::string& name, const Database::Options& options,
                    size_t threads = 100) {
  return {name, [=] {
            const Scratch scratch(Scratch::Medium::disk);
            Database database(scratch.path("data"), options);
            database.connect().execute(kCreate);
            return rate_in_threads(threads, sized(400, 16), [&] { return inserter(database); });
          }};
}

// What a group gains depends on the price of a sync, and a virtual disk can be far cheaper than a
// real one.
Side on_slow_disk(const Side& side) {
  return {side.name, [side] {
            sync_delay = std::chrono::milliseconds(1);
            return side.measure();
          }};
}

Side peer_inserts(const std::string& name, const torture::Settings& settings,
                  const std::string& create) {
  return {name, [=] {
            const Scratch scratch(Scratch::Medium::disk);
            const std::unique_ptr<torture::Target> target = make_target(settings);
            target->set_up(scratch.path("data"), {});
            const std::unique_ptr<torture::Instance> database =
                target->start({scratch.path("data")});
            database->connect()->must(create);
            return rate_in_threads(100, sized(2000, 16), [&]() -> Work {
              return [session = std::shared_ptr(database->connect())] { session->must(kInsert); };
            });
          }};
}

// Of single rows, while another connection copies a table in, again and again.
Side inserts_beside_bulk(const std::string& lock_mode) {
  return {"mode " + lock_mode, [=] {
            const Scratch scratch(Scratch::Medium::disk);
            Database database(scratch.path("data"), {{"lock-mode", lock_mode}});
            Connection bulk = database.connect();
            bulk.execute(kCreate);
            bulk.execute("CREATE TABLE source LIKE t");
            bulk.execute("INSERT INTO source (v) VALUES (1)");
            for (uint64_t i = 0; i < sized(14, 4); ++i)
              bulk.execute("INSERT INTO source (v) SELECT v FROM source");
            const std::jthread copier([&](const std::stop_token& stop) {
              while (!stop.stop_requested()) bulk.execute("INSERT INTO t (v) SELECT v FROM source");
            });
            return rate_in_threads(8, sized(1500, 16), [&] { return inserter(database); });
          }};
}

// In user space, on one thread. Two runs that differ in length leave out the start and the stop.
Side instructions(const std::string& name, const std::string& policy, const std::string& interval,
                  const std::string& only_in = "") {
  return {name, [=] {
            const Scratch scratch;
            const auto count = [&](uint64_t inserts) {
              output_of({"valgrind", "--quiet", "--tool=callgrind",
                         "--callgrind-out-file=" + scratch.path("counts"),
                         "--toggle-collect=" +
                             (only_in.empty() ? "recount::v1::Connection::execute*" : only_in),
                         std::filesystem::read_symlink("/proc/self/exe"), "--inserts", policy,
                         interval, std::to_string(inserts)});
              const std::string counts = read_file(scratch.path("counts"));
              return std::stod(counts.substr(counts.rfind("totals:") + sizeof "totals:"));
            };
            const uint64_t inserts = sized(5000, 50);
            return (count(2 * inserts) - count(inserts)) / static_cast<double>(inserts);
          }};
}

Side unarmed_passes(const std::string& name, size_t threads) {
  return {name, [=] {
            constexpr int kMillion = 1'000'000;
            return rate_in_threads(threads, sized(400, 16), []() -> Work {
              return [] {
                for (int i = 0; i < kMillion; ++i) faults::pass(faults::Point::commit_log_before);
              };
            });
          }};
}

void add_persistence() {
  const Side in_memory = engine_inserts("mysql-5.7", {{"policy", "mysql-5.7"}});
  const auto against_memory = [&](const std::string& name, const Side& side) {
    add({"inserts/" + name, "commits/s", side, in_memory, 61});
  };
  // The lock mode is that of the baseline, so that only persistence differs.
  against_memory("mysql-8.0", engine_inserts("mysql-8.0", {{"lock-mode", "1"}}));
  against_memory("alisql", engine_inserts("alisql, interval 100",
                                          {{"policy", "alisql"}, {"interval", "100"}}));
  against_memory("noise", in_memory);

  const Side plain = instructions("mysql-5.7", "mysql-5.7", "1");
  add({"instructions/mysql-8.0", "an insert", instructions("mysql-8.0", "mysql-8.0", "1"), plain,
       1});
  add({"instructions/alisql", "an insert", instructions("alisql, interval 100", "alisql", "100"),
       plain, 1});
}

void add_peers() {
  const Side ours = engine_inserts("mysql-8.0", {});
  // Its own defaults, in place of the small sizes that torture gives it.
  const torture::Settings mariadb{.target = "mariadb",
                                  .server_settings = {{"innodb_buffer_pool_size", "128M"},
                                                      {"innodb_log_file_size", "96M"},
                                                      {"innodb_log_buffer_size", "16M"},
                                                      {"innodb_lock_wait_timeout", "50"}}};
  const torture::Settings sqlite{
      .target = "sqlite", .server_settings = {{"busy_timeout", "600000"}, {"journal_mode", "wal"}}};
  add({"inserts/mariadb", "commits/s", ours, peer_inserts("MariaDB", mariadb, kCreate), 3});
  add({"inserts/sqlite", "commits/s", ours,
       peer_inserts("SQLite", sqlite,
                    "CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, v INT)"),
       3});
}

}  // namespace

void add_insert_comparisons() {
  add_persistence();
  add_peers();
  const Side many = engine_inserts("100 threads", {});
  const Side one = engine_inserts("one", {}, 1);
  add({"group-commit/this-disk", "commits/s", many, one, 11});
  add({"group-commit/1-ms-slower", "commits/s", on_slow_disk(many), on_slow_disk(one), 11});
  add({"lock-mode/0", "commits/s", inserts_beside_bulk("0"), inserts_beside_bulk("2"), 3});
  add({"lock-mode/1", "commits/s", inserts_beside_bulk("1"), inserts_beside_bulk("2"), 3});
  add({"points/instructions", "an insert",
       instructions("in unarmed points", "mysql-8.0", "1", "recount::faults::p*"),
       instructions("all", "mysql-8.0", "1"), 1});
  add({"points/threads", "million passes/s", unarmed_passes("two threads", 2),
       unarmed_passes("one", 1)});
}

void insert_rows(const std::string& policy, const std::string& interval, uint64_t count) {
  const Scratch scratch;
  Database database(scratch.path("data"),
                    {{"policy", policy}, {"interval", interval}, {"lock-mode", "1"}});
  Connection connection = database.connect();
  connection.execute(kCreate);
  for (; count > 0; --count) connection.execute(kInsert);
}

}  // namespace recount::bench

// Takes the place of libc's, for the library too.
extern "C" [[gnu::visibility("default")]] int fdatasync(int fildes) {
  std::this_thread::sleep_for(recount::bench::sync_delay);
  return static_cast<int>(::syscall(SYS_fdatasync, fildes));
}
