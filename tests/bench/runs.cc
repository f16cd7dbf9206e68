#include "tests/bench/runs.h"

#include <unistd.h>

#include <future>

#include "base/text.h"
#include "torture/report/json.h"
#include "torture/report/summary.h"

namespace recount::bench {
namespace {

// The kernel's own figure for a child would include the servers that it has started.
double largest_recount_mib(const std::string& pid) {
  double mib = 0;
  try {
    const std::string status = read_file(fmt::format("/proc/{}/status", pid));
    const size_t peak = status.find("VmHWM:");
    if (status.starts_with("Name:\trecount\n") && peak != std::string::npos)
      mib = std::stod(status.substr(peak + sizeof "VmHWM")) / 1024;
    for (const std::string& thread : list_directory(fmt::format("/proc/{}/task", pid))) {
      for (const std::string& child :
           split(read_file(fmt::format("/proc/{}/task/{}/children", pid, thread)), ' ')) {
        if (!child.empty()) mib = std::max(mib, largest_recount_mib(child));
      }
    }
  } catch (const Error&) {
    // It has ended meanwhile.
  }
  return mib;
}

}  // namespace

Usage run_recount(const std::string& command, const Words& arguments, std::optional<int> status) {
  const Scratch scratch(Scratch::Medium::disk);
  Words words{"time",
              "--format=%M",
              "--output=" + scratch.path("peak"),
              "sh",
              "-c",
              fmt::format(R"("$@" </dev/null 2>"$0"; [ $? {} ] || {{ cat "$0"; exit 1; }})",
                          status ? fmt::format("= {}", *status) : "-le 1"),
              scratch.path("said"),
              RECOUNT_PROGRAM,
              command,
              "--json",
              "--seed=1",
              "--out=" + scratch.path("out")};
  words.insert(words.end(), arguments.begin(), arguments.end());
  Usage usage;
  std::future<std::string> output = std::async(std::launch::async, [&] {
    const Clock::time_point started = Clock::now();
    std::string printed = output_of(words);
    usage.wall_seconds = seconds_since(started);
    return printed;
  });
  while (output.wait_for(std::chrono::milliseconds(100)) == std::future_status::timeout)
    usage.own_peak_mib =
        std::max(usage.own_peak_mib, largest_recount_mib(std::to_string(::getpid())));
  torture::Summary summary;
  from_json_text(output.get(), "the summary", summary);
  usage.states = static_cast<double>(summary.states);
  usage.pruned_states = static_cast<double>(summary.coverage.pruned_states);
  usage.seconds = summary.seconds;
  usage.peak_mib = std::stod(read_file(scratch.path("peak"))) / 1024;
  return usage;
}

double seconds_for(const Words& command) {
  const Clock::time_point started = Clock::now();
  output_of(command);
  return seconds_since(started);
}

}  // namespace recount::bench
