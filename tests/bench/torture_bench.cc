// Crash states a second, and the memory that they take, as the built program reports them.

#include <unistd.h>

#include "base/text.h"
#include "dictionary/store.h"
#include "faults/tree/tree.h"
#include "recovery/data_directory.h"
#include "tests/bench/runs.h"
#include "torture/sql/run/harness.h"
#include "torture/sql/workload/random_sql.h"

namespace recount::bench {
namespace {

Usage torture_for(uint64_t time_ms, const std::string& options, int jobs = 1) {
  return run_recount(
      "torture", split(fmt::format("--workload=basic --crash=power --jobs={} --time={}ms {}", jobs,
                                   time_ms, options),
                       ' '));
}

// Power-loss states of the usual workload. Neighbours are alike, as they are in torture.
std::vector<Tree> sample_states(const torture::Settings& settings) {
  torture::Harness harness(settings);
  Random random(1);
  std::vector<Tree> states;
  const torture::Timeline first = harness.first_timeline(true);
  while (states.size() < sized(1000, 20)) {
    torture::Timeline timeline = first;
    torture::RandomSql workload(random,
                                {harness.traits().dialect->vocabulary(), 1, settings.has_lanes()});
    for (int generation = 0; generation < 4; ++generation) {
      timeline.begin(harness.record(timeline, *workload.next(progress_of(timeline))));
      while (!timeline.is_at_end()) {
        timeline.advance_to(timeline.position() + 1);
        if (!random.one_in(8)) continue;
        Tree state =
            timeline.power_loss(random_choices(timeline.disk()->dimensions(), random)).files;
        if (!state.contains("creating") && !state.empty()) states.push_back(std::move(state));
      }
      timeline.end(harness.judge(timeline.past(), timeline.ending()));
    }
  }
  return states;
}

// Writes each state to tmpfs, and has `look` look at it.
double rate_over_states(const torture::Settings& settings,
                        const std::function<void(const std::string& root)>& look) {
  const std::vector<Tree> states = sample_states(settings);
  const Scratch scratch;
  size_t next = 0;
  return rate_of(sized(2000, 20), [&] {
    write_tree(states[next++ % states.size()], scratch.path("data"));
    look(scratch.path("data"));
  });
}

double floor_rate(const dictionary::Backend& backend) {
  return rate_over_states(
      {.engine = {.dictionary = std::string(backend.name)}}, [&](const std::string& root) {
        backend.open(recovery::DataDirectory::dictionary_path(root), dictionary::Access::write)
            ->scan({"a", "z"}, dictionary::Direction::ascending,
                   [](auto /*key*/, auto /*value*/) { return true; });
      });
}

double sqlite_shell_rate() {
  return rate_over_states(
      {.target = "sqlite", .file_system = faults::FileSystem::ext4}, [](const std::string& root) {
        output_of(
            {"sqlite3", join_path(root, "test.db"), "SELECT * FROM orders; SELECT * FROM items"});
      });
}

double kill_loop_rate(const torture::Settings& settings) {
  const std::unique_ptr<torture::Target> target = make_target(settings);
  const Scratch scratch(Scratch::Medium::disk);
  target->set_up(scratch.path("data"), torture::RandomSql::fixed_tables());
  return rate_of(sized(15'000, 1), [&] {
    const std::unique_ptr<torture::Instance> server = target->start({scratch.path("data")});
    server->connect()->must("INSERT INTO orders () VALUES ()");
    server->kill();
  });
}

// The program that exec crashes: the sqlite3 shell, committing to a database that keeps its size.
class Committer {
 public:
  static constexpr const char* kCheck = "sqlite3 db 'PRAGMA integrity_check' | grep -qx ok";

  explicit Committer(uint64_t commits) {
    make_directories(data_);
    output_of({"sqlite3", join_path(data_, "db"), "CREATE TABLE t (v); INSERT INTO t VALUES (0)"});
    write_file(scratch_.path("script"), join(Words(commits, "UPDATE t SET v = v + 1;"), "\n"));
  }

  Usage crash(uint64_t crashes) const {
    return run_recount("exec", {"--jobs=1", fmt::format("--crashes={}", crashes), "--data", data_,
                                "--check", kCheck, "--", "sqlite3", join_path(data_, "db"),
                                ".read " + scratch_.path("script")});
  }

  double check_rate() const {
    if (::chdir(data_.c_str()) != 0) fail_io("enter", data_);
    return rate_of(sized(3000, 20), [] { output_of({"sh", "-c", kCheck}); });
  }

 private:
  const Scratch scratch_;
  const std::string data_ = scratch_.path("data");
};

// Without the recording, which a run pays for once.
double ms_per_further_state(uint64_t commits) {
  const Usage few = Committer(commits).crash(1);
  const Usage many = Committer(commits).crash(sized(800, 80));
  return 1000 * std::abs(many.seconds - few.seconds) / (many.states - few.states);
}

void add_rates() {
  const uint64_t time_ms = sized(8000, 300);
  for (const dictionary::Backend& backend : dictionary::all_backends()) {
    const std::string option = fmt::format("--dictionary={}", backend.name);
    add({fmt::format("states/{}", backend.name),
         "states/s",
         {"torture", [=] { return torture_for(time_ms, option).rate(); }},
         {"floor", [&backend] { return floor_rate(backend); }}});
  }
  const std::string sqlite = "--target=sqlite --set=synchronous=EXTRA";
  const Side unpruned{"--no-prune",
                      [=] { return torture_for(time_ms, sqlite + " --no-prune").rate(); }};
  add({"states/sqlite",
       "states/s",
       {"torture", [=] { return torture_for(time_ms, sqlite).rate(); }},
       {"a shell a state", sqlite_shell_rate}});
  add({"states/sqlite-unpruned", "states/s", unpruned, {"a shell a state", sqlite_shell_rate}});
  const auto rate_with_pruned = [=] {
    const Usage usage = torture_for(time_ms, sqlite);
    return (usage.states + usage.pruned_states) / usage.seconds;
  };
  add({"states/sqlite-pruning",
       "states/s",
       {"recovered or pruned", rate_with_pruned},
       unpruned,
       3});
  add({"states/exec",
       "states/s",
       {"exec", [] { return Committer(sized(100, 5)).crash(sized(1000, 10)).rate(); }},
       {"its check alone", [] { return Committer(0).check_rate(); }}});
  add({"states/jobs",
       "states/s",
       {"two jobs", [=] { return torture_for(time_ms, "--dictionary=lmdb", 2).rate(); }},
       {"one", [=] { return torture_for(time_ms, "--dictionary=lmdb").rate(); }}});
}

Usage torture_server(const torture::Settings& settings) {
  Words words{"--workload=basic", "--crash=power", "--jobs=1", "--target=" + settings.target,
              is_quick() ? "--crashes=2" : "--time=30s"};
  if (!settings.server.empty()) words.push_back("--server=" + settings.server);
  return run_recount("torture", words);
}

// The first table has that many rows, and each of the others three.
double schema_rate(const std::string& target, uint64_t tables, uint64_t rows) {
  constexpr uint64_t kRowsInAStatement = 1000;
  std::string dump;
  for (uint64_t table = 0; table < tables; ++table) {
    dump += fmt::format(
        "CREATE TABLE t{0} (id {1} PRIMARY KEY, code INT NOT NULL UNIQUE, name VARCHAR(40), amount "
        "INT);\n"
        "CREATE INDEX amounts{0} ON t{0} (amount);\n",
        table, target == "postgres" ? "SERIAL" : "INT AUTO_INCREMENT");
    const uint64_t count = table == 0 ? rows : 3;
    for (uint64_t row = 0; row < count; ++row) {
      if (row % kRowsInAStatement == 0)
        dump += fmt::format("INSERT INTO t{} (code, name, amount) VALUES ", table);
      const bool is_last = (row + 1) % kRowsInAStatement == 0 || row + 1 == count;
      dump += fmt::format("(-{0}, 'name {0}', {1}){2}", row + 1, row % 977, is_last ? ";\n" : ", ");
    }
  }
  const Scratch scratch;
  write_file(scratch.path("schema.sql"), dump);
  return run_recount("torture", {"--target=" + target, "--schema=" + scratch.path("schema.sql"),
                                 "--jobs=1", is_quick() ? "--crashes=2" : "--time=30s"})
      .rate();
}

void add_large_schemas(const std::string& target) {
  const Side small{"two small tables", [=] { return schema_rate(target, 2, 3); }};
  add({fmt::format("schemas/{}/rows", target),
       "states/s",
       {"100,000 rows", [=] { return schema_rate(target, 2, sized(100'000, 3)); }},
       small,
       1});
  add({fmt::format("schemas/{}/tables", target),
       "states/s",
       {"150 tables", [=] { return schema_rate(target, sized(150, 2), 3); }},
       small,
       1});
}

void add_servers() {
  const auto add_rate = [](const torture::Settings& settings) {
    add({"states/" + settings.target,
         "states/s",
         {"torture", [=] { return torture_server(settings).rate(); }},
         {"kill -9 loop", [=] { return kill_loop_rate(settings); }},
         3});
  };
  add_rate({.target = "mariadb"});
  add_large_schemas("mariadb");
  if (!is_quick()) add_large_schemas("postgres");
  // Its set-up alone takes longer than all of a quick run.
  const torture::Settings mysql{
      .target = "mysql",
      .server = join_path(parent_path(RECOUNT_PROGRAM), "mysql/8.0.33/bin/mysqld")};
  if (is_quick() || !exists(mysql.server)) return;
  add_rate(mysql);
  add({"memory/mysql",
       "MiB",
       {"recount", [=] { return torture_server(mysql).own_peak_mib; }},
       {"the server", [=] { return torture_server(mysql).peak_mib; }},
       1});
}

void add_memory() {
  const uint64_t minute_ms = sized(60'000, 50);
  add({"memory/run",
       "MiB",
       {"ten minutes", [=] { return torture_for(10 * minute_ms, "--dictionary=lmdb").peak_mib; }},
       {"one", [=] { return torture_for(minute_ms, "--dictionary=lmdb").peak_mib; }},
       1});
  const uint64_t commits = sized(200, 5);
  add({"trace/memory",
       "MiB",
       {"ten times as long", [=] { return Committer(10 * commits).crash(10).peak_mib; }},
       {"short", [=] { return Committer(commits).crash(10).peak_mib; }},
       3});
  add({"trace/time",
       "ms a state",
       {"ten times as long", [=] { return ms_per_further_state(10 * commits); }},
       {"short", [=] { return ms_per_further_state(commits); }},
       3});
}

}  // namespace

void add_torture_comparisons() {
  add_rates();
  add_servers();
  add_memory();
}

}  // namespace recount::bench
