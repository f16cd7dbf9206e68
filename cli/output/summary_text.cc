#include "cli/output/summary_text.h"

#include "base/columns.h"
#include "base/error.h"
#include "base/text.h"
#include "cli/output/terminal.h"

namespace recount::cli {
namespace {

using torture::Counts;
using torture::Finding;
using torture::Summary;

Cells cells(std::string name, const Counts& counts) {
  return {std::move(name), std::to_string(counts.ok), std::to_string(counts.window),
          std::to_string(counts.violation)};
}

std::string points_table(const Summary& summary) {
  std::vector<Cells> rows{{"crash point", "ok", "window", "violation"}};
  for (const auto& [point, counts] : summary.points)
    rows.push_back(cells(printable(point), counts));
  rows.push_back(cells("total", summary.verdicts));
  return align(rows, "lrrr");
}

// The window is open after a statement if a crash there can make an id come again.
std::string statements_table(const std::vector<torture::StatementCounts>& statements) {
  std::vector<Cells> rows{{"line", "statement", "ok", "window", "violation", "afterwards"}};
  bool open = false;
  for (const torture::StatementCounts& statement : statements) {
    if (statement.all().total() == 0) continue;
    Cells& row = rows.emplace_back(cells(printable(abridged(statement.sql, 52)), statement.all()));
    row.insert(row.begin(), statement.line == 0 ? "" : std::to_string(statement.line));
    const bool was_open = open;
    if (statement.after.total() > 0) open = statement.after.window > 0;
    row.emplace_back(open ? (was_open ? "window open" : "window opens")
                          : (was_open ? "window closes" : ""));
  }
  return align(rows, "rlrrrl");
}

std::string describe(const Finding& finding) {
  const std::string explanation = printable_lines(finding.explanation);
  const size_t word_end = std::min(explanation.find(' '), explanation.size());
  std::string text = coloured(explanation.substr(0, word_end),
                              finding.is_violation() ? Colour::red : Colour::yellow) +
                     explanation.substr(word_end);
  for (const std::string& line : split(finding.script.value_or(""), '\n')) {
    if (!line.empty()) text += "    " + printable(line) + "\n";
  }
  return text;
}

std::string closing_line(const Summary& summary) {
  const std::string result =
      summary.verdicts.violation > 0
          ? coloured(counted(summary.verdicts.violation, "violation"), Colour::red)
      : summary.unconfirmed
          ? coloured("a failure that did not come again", Colour::yellow)
          : coloured("no violation", summary.caveats.empty() ? Colour::green : Colour::yellow);
  return fmt::format("{}: {}{}{}\n", summary.describe_extent(), result,
                     summary.caveats.empty() ? "" : ". ", printable(join(summary.caveats, " ")));
}

}  // namespace

std::string describe(const Summary& summary, bool with_table) {
  std::vector<std::string> parts;
  parts.reserve(summary.findings.size());
  for (const Finding& finding : summary.findings) parts.push_back(describe(finding));
  if (!summary.notes.empty()) parts.push_back(printable_lines(join(summary.notes, "\n")) + "\n");
  if (!with_table || summary.crashes == 0) return join(parts, "\n");
  if (!summary.promise.empty())
    parts.push_back(fmt::format("Promise of {}:\n  {}\n", printable(summary.target),
                                printable(summary.promise)));
  if (!summary.window_ids.empty()) parts.push_back(summary.describe_window_ids() + "\n");
  if (summary.lost_commits > 0) {
    parts.push_back(
        fmt::format("After {}, an acknowledged commit was lost, as that promise allows.\n",
                    counted(summary.lost_commits, "crash")));
  }
  if (summary.returned_commits > 0) {
    parts.push_back(
        fmt::format("After {}, a commit was back that had never been answered and that an earlier "
                    "recovery had\n"
                    "dropped. This database does not promise otherwise.\n",
                    counted(summary.returned_commits, "crash")));
  }
  if (summary.largest_gap > 0) {
    parts.push_back(fmt::format("A crash skipped up to {} that no statement had tried.\n",
                                counted(summary.largest_gap, "id")));
  }
  if (const std::vector<std::string> workload = summary.describe_workload(); !workload.empty())
    parts.push_back(fmt::format("The workload:\n  {}\n", join(workload, "\n  ")));
  if (!summary.coverage.unobserved.empty())
    parts.push_back(
        fmt::format("Not seen: {}.\n", printable(join(summary.coverage.unobserved, "; "))));
  if (!summary.unreached.empty() && summary.verdicts.violation == 0) {
    parts.push_back(fmt::format("Never reached: {}\n", printable(join(summary.unreached, ", "))));
  }
  parts.push_back(summary.statements ? statements_table(*summary.statements)
                                     : points_table(summary));
  return "\n" + join(parts, "\n") + closing_line(summary);
}

}  // namespace recount::cli
