#include "torture/report/summary.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {

std::string Replayed::describe() const {
  return printable(
      changed ? fmt::format("The verdict has changed: it was {}, and is now {}.", saved, today)
              : fmt::format("The verdict is the same as the saved one: {}.", today));
}

void Summary::count_image(const Crash& crash, const Verdict& verdict, const std::string& path,
                          std::string explanation) {
  Finding* finding = count(crash, verdict, path);
  if (finding == nullptr) return;
  finding->cause.reset();
  finding->image = path;
  finding->explanation = std::move(explanation);
}

std::string Summary::describe_extent() const {
  const std::string positions = coverage.positions == 0
                                    ? ""
                                    : fmt::format(" at {} of {}", coverage.positions_tried,
                                                  counted(coverage.positions, "position"));
  std::string more;
  if (coverage.causes > 0)
    more += fmt::format(", {} of {}", coverage.causes_tried, counted(coverage.causes, "cause"));
  if (coverage.tables_written + coverage.tables_skipped > 0) {
    more += fmt::format(", {} written and {} skipped", counted(coverage.tables_written, "table"),
                        coverage.tables_skipped);
  }
  if (coverage.pruned_states > 0) more += ", " + counted(coverage.pruned_states, "pruned state");
  if (coverage.failed_calls > 0) more += ", " + counted(coverage.failed_calls, "failed call");
  if (coverage.recoveries_recorded > 0)
    more += ", " + counted(coverage.recoveries_recorded, "recorded restart");
  return fmt::format("{}{}, {}{} ({}), {} and {}{}{}, {:.1f} s",
                     interrupted ? "interrupted after " : "", counted(crashes, "crash"),
                     states_estimated ? "about " : "", counted(states, "distinct state"),
                     exhaustive ? "all that there are" : "a sample",
                     counted(coverage.kill_states, "kill"),
                     counted(coverage.power_states, "power loss"), positions, more, seconds);
}

std::vector<std::string> Summary::describe_workload() const {
  std::vector<std::string> kinds;
  kinds.reserve(coverage.statements.size());
  for (const auto& [kind, times] : coverage.statements)
    kinds.push_back(fmt::format("{} {}", times, printable(kind)));
  if (kinds.empty()) return {};
  return {fmt::format("Statements: {}.", join(kinds, ", ")),
          fmt::format("It reached id {}, {} at once, and {} of one directory.", coverage.largest_id,
                      counted(coverage.tables, "table"), counted(coverage.generations, "start")),
          fmt::format("The largest commits had {} and {}.",
                      counted(coverage.largest_commit_rows, "row"),
                      counted(coverage.largest_commit_bytes, "byte"))};
}

std::string Summary::describe_window_ids() const {
  std::vector<std::string> reused;
  reused.reserve(window_ids.size());
  for (const auto& [standing, times] : window_ids)
    reused.push_back(fmt::format("{} ({})", printable(standing), counted(times, "crash")));
  return reused.empty() ? "" : fmt::format("Those ids were: {}.", join(reused, ", "));
}

}  // namespace recount::torture
