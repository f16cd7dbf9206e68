// How costs grow with size: opening a directory that a kill has left, and loading a script.

#include <recount/engine.h>
#include <sys/resource.h>

#include <csignal>

#include "base/error.h"
#include "base/os/process.h"
#include "base/text.h"
#include "dictionary/store.h"
#include "faults/points/points.h"
#include "tests/bench/paired.h"

namespace recount::bench {
namespace {

struct Shape {
  std::string dictionary;
  uint64_t stored_rows;  // in the dictionary
  uint64_t logged_rows;  // in redo
};

void add_rows(Connection& connection, uint64_t count) {
  constexpr uint64_t kRowsAtOnce = 500;
  const std::string insert =
      "INSERT INTO t (v) VALUES " + join(std::vector<std::string>(kRowsAtOnce, "(1)"), ",");
  for (uint64_t done = 0; done < count; done += kRowsAtOnce) connection.execute(insert);
}

// Made on first use. Opening changes nothing that the next opening has to do.
std::string killed_directory(const Shape& shape) {
  std::string path = on_disk().path(
      fmt::format("{}-{}-{}", shape.dictionary, shape.stored_rows, shape.logged_rows));
  if (exists(path)) return path;
  const Exit exit =
      Child([&](Channel& /*unused*/) {
        Database database(path, {{"dictionary", shape.dictionary}, {"flush-at-commit", "2"}});
        Connection connection = database.connect();
        connection.execute("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v INT)");
        add_rows(connection, shape.stored_rows);
        connection.execute("CHECKPOINT");
        // The last checkpoint is as large in every shape.
        add_rows(connection, 1);
        connection.execute("CHECKPOINT");
        add_rows(connection, shape.logged_rows);
        faults::kill_this_process();
      }).wait();
  if (exit.signal != SIGKILL) fail(Error::Kind::unjudged, "filling {} {}", path, exit.describe());
  return path;
}

// Never closed, since that would checkpoint.
double open_ms(const Shape& shape) {
  const std::string path = killed_directory(shape);
  const Clock::time_point started = Clock::now();
  (new Database(path))->connect().execute("SELECT id FROM t ORDER BY id DESC LIMIT 1");
  return 1000 * seconds_since(started);
}

double open_mib(const Shape& shape) {
  open_ms(shape);
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

Side load_script(const std::string& name, uint64_t statements, uint64_t rows_each) {
  return {name, [=] {
            const Scratch scratch;
            const std::string insert =
                "INSERT INTO t (v) VALUES " +
                join(std::vector<std::string>(rows_each, "('some text')"), ",") + ";\n";
            write_file(scratch.path("script"),
                       "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, v TEXT);\n" +
                           join(std::vector(statements, insert), ""));
            const Clock::time_point started = Clock::now();
            output_of({RECOUNT_PROGRAM, "sql", scratch.path("script")});
            return 1000 * seconds_since(started);
          }};
}

}  // namespace

void add_growth_comparisons() {
  const uint64_t usual = sized(5000, 10);
  add({"script/statements", "ms", load_script("ten times as many", 10 * usual, 1),
       load_script("5,000 inserts", usual, 1), 3});
  add({"script/rows", "ms", load_script("ten times as long", 10, 10 * usual),
       load_script("ten inserts of 5,000", 10, usual), 3});
  const uint64_t million = sized(1'000'000, 1000);
  for (const dictionary::Backend& backend : dictionary::all_backends()) {
    const Shape small{std::string(backend.name), million, million / 10};
    const Shape large{small.dictionary, 10 * million, small.logged_rows};
    const Shape long_log{small.dictionary, million, million};
    const auto side = [](const char* name, double (*measure)(const Shape&), const Shape& shape) {
      return Side{name, [=] { return measure(shape); }};
    };
    const std::string name = "open/" + small.dictionary;
    add({name + "/time", "ms", side("ten million rows", open_ms, large),
         side("one million", open_ms, small), 11});
    add({name + "/memory", "MiB", side("ten million rows", open_mib, large),
         side("one million", open_mib, small), 3});
    add({name + "/redo", "ms", side("ten times the redo", open_ms, long_log),
         side("100,000 rows", open_ms, small)});
  }
}

}  // namespace recount::bench
