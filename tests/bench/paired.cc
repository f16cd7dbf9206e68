#include "tests/bench/paired.h"

#include <benchmark/benchmark.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "base/bytes.h"
#include "base/error.h"
#include "base/os/process.h"
#include "base/text.h"

namespace recount::bench {
namespace {

bool runs_quickly = false;

std::map<std::string, Comparison>& comparisons() {
  static std::map<std::string, Comparison> by_name;
  return by_name;
}

// RocksDB does not survive a fork, and one measurement's heap should not shape the next.
double measure_apart(const Side& side) {
  Child child([&](Channel& channel) { channel.send(encode(side.measure())); });
  const std::optional<std::string> answer = child.channel().receive();
  if (!answer) fail(Error::Kind::unjudged, "{} {}", side.name, child.wait().describe());
  return decode<double>(*answer);
}

void measure_pair(benchmark::State& state, const Comparison& comparison, bool subject_first) {
  try {
    double subject = 0;
    double baseline = 0;
    while (state.KeepRunning()) {
      if (subject_first) subject = measure_apart(comparison.subject);
      baseline = measure_apart(comparison.baseline);
      if (!subject_first) subject = measure_apart(comparison.subject);
    }
    if (subject <= 0 || baseline <= 0) fail(Error::Kind::unjudged, "a side has measured nothing");
    state.counters = {{"subject", subject}, {"baseline", baseline}, {"ratio", subject / baseline}};
  } catch (const Error& error) {
    state.SetLabel(error.what());  // which, unlike the error, every version reports alike
    state.SkipWithError(error.what());
  }
}

std::string rounded(double value) {
  return fmt::format("{:.{}f}", value, value >= 100 ? 0 : value >= 10 ? 1 : value >= 0.1 ? 3 : 4);
}

// A row of a Markdown table for each comparison.
class TableReporter final : public benchmark::BenchmarkReporter {
 public:
  bool ReportContext(const Context& context) override {
    PrintBasicContext(&GetErrorStream(), context);
    GetOutputStream() << "| Benchmark | Unit | Subject | Baseline | Ratio | Quartiles | Pairs |\n"
                      << "| --- | --- | --- | --- | --- | --- | --- |\n";
    return true;
  }

  void ReportRuns(const std::vector<Run>& runs) override {
    if (runs.front().run_type == Run::RT_Aggregate) return;
    const Comparison& comparison = comparisons().at(runs.front().run_name.function_name);
    for (const Run& run : runs) {
      if (run.report_label.empty()) continue;
      GetErrorStream() << comparison.name << ": " << run.report_label << "\n";
      failed = true;
      return;
    }
    const auto at = [&](const char* counter, double share) {
      return rounded(quantile(runs, counter, share));
    };
    GetOutputStream() << fmt::format("| `{}` | {} | {}: {} | {}: {} | **{}** | {} to {} | {} |",
                                     comparison.name, comparison.unit, comparison.subject.name,
                                     at("subject", 0.5), comparison.baseline.name,
                                     at("baseline", 0.5), at("ratio", 0.5), at("ratio", 0.25),
                                     at("ratio", 0.75), runs.size())
                      << std::endl;
  }

  bool failed = false;

 private:
  static double quantile(const std::vector<Run>& runs, const char* counter, double share) {
    std::vector<double> values;
    values.reserve(runs.size());
    for (const Run& run : runs) values.push_back(run.counters.at(counter));
    std::sort(values.begin(), values.end());
    const double rank = share * static_cast<double>(values.size() - 1);
    return std::lerp(values[static_cast<size_t>(rank)],
                     values[static_cast<size_t>(std::ceil(rank))], rank - std::floor(rank));
  }
};

}  // namespace

void add(const Comparison& comparison) {
  comparisons()[comparison.name] = comparison;
  const auto run = [comparison, turn = 0](benchmark::State& state) mutable {
    measure_pair(state, comparison, turn++ % 2 == 0);
  };
  benchmark::RegisterBenchmark(comparison.name.c_str(), run)
      ->Iterations(1)
      ->Repetitions(runs_quickly ? 1 : comparison.pairs);
}

bool run_comparisons(int argc, char** argv) {
  char** const end = std::remove(argv + 1, argv + argc, std::string_view("--quick"));
  runs_quickly = end != argv + argc;
  argc = static_cast<int>(end - argv);
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return false;
  on_disk();
  add_torture_comparisons();
  add_store_comparisons();
  add_size_comparisons();
  add_finding_comparisons();
  add_insert_comparisons();
  add_growth_comparisons();
  TableReporter reporter;
  return benchmark::RunSpecifiedBenchmarks(&reporter) > 0 && !reporter.failed;
}

bool is_quick() { return runs_quickly; }

const Scratch& on_disk() {
  static const Scratch scratch(Scratch::Medium::disk);
  return scratch;
}

// With posix_spawn, a baseline that starts programs does not pay for the size of this one.
std::string output_of(const std::vector<std::string>& command) {
  std::vector<char*> argv;
  argv.reserve(command.size() + 1);
  for (const std::string& word : command) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);

  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) fail_io("create", "a pipe");
  const Descriptor reading(ends[0]);
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  pid_t pid = 0;
  const int cause = ::posix_spawnp(&pid, argv[0], &actions, nullptr, argv.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  ::close(ends[1]);
  if (cause != 0) fail_io("run", command.front(), cause);

  std::string output;
  std::array<char, 4096> piece{};
  for (ssize_t count = 0; (count = ::read(reading.get(), piece.data(), piece.size())) > 0;) {
    output.append(piece.data(), static_cast<size_t>(count));
  }
  int status = 0;
  ::waitpid(pid, &status, 0);
  if (const Exit exit = Exit::from_wait_status(status); !exit.succeeded()) {
    fail(Error::Kind::unjudged, "{} {}: {}", join(command, " "), exit.describe(), output);
  }
  return output;
}

double rate_of(uint64_t time_ms, const std::function<void()>& work) {
  const Clock::time_point started = Clock::now();
  double done = 0;
  do {
    work();
    ++done;
  } while (Clock::now() < started + std::chrono::milliseconds(time_ms));
  return done / seconds_since(started);
}

}  // namespace recount::bench
