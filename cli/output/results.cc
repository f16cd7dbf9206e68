// How a run ends: its summary as text or JSON, its JUnit file, and its exit status.

#include "cli/output/results.h"

#include <string>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "cli/output/findings_text.h"
#include "cli/output/output_files.h"
#include "cli/output/terminal.h"
#include "faults/tree/blob_file.h"
#include "torture/report/json.h"
#include "torture/report/summary.h"

namespace recount::cli {
namespace {

using torture::Counts;
using torture::Summary;

Cells cells(std::string name, const Counts& counts) {
  return {std::move(name), std::to_string(counts.ok), std::to_string(counts.window),
          std::to_string(counts.violation)};
}

// A long table would bury the conclusion, so there the points of one family share a row, unless one
// has a violation. JSON and the page have them all.
std::map<std::string, Counts> folded(const std::map<std::string, Counts>& points) {
  constexpr size_t kMaxRows = 15;
  if (points.size() <= kMaxRows) return points;
  const auto family_of = [](const std::string& point) { return split(point, '/').front() + "/*"; };
  std::map<std::string, size_t> members;
  for (const auto& entry : points) ++members[family_of(entry.first)];
  std::map<std::string, Counts> rows;
  for (const auto& [point, counts] : points) {
    const bool stands_alone = counts.violation > 0 || members[family_of(point)] == 1;
    rows[stands_alone ? point : family_of(point)].add(counts);
  }
  return rows;
}

std::string points_table(const Summary& summary) {
  std::vector<Cells> rows{{"crash point", "ok", "window", "violation"}};
  for (const auto& [point, counts] : folded(summary.points))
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

// Its last line can stand alone, in a log.
std::string conclusion_of(const Summary& summary) {
  const torture::Conclusion conclusion = torture::Conclusion::of(summary);
  std::string text;
  for (const auto& [topic, sentences] : conclusion.parts)
    text += fmt::format("{:<9}{}\n", topic + ":", join(sentences, "\n         "));
  const bool is_in_doubt = summary.obstacle || summary.unconfirmed || !summary.caveats.empty();
  const Colour colour = summary.verdicts.new_violations() > 0 ? Colour::red
                        : is_in_doubt                         ? Colour::yellow
                                                              : Colour::green;
  return text + fmt::format("Covered: {}: {}{}{}\n", summary.describe_extent(),
                            coloured(conclusion.outcome, colour),
                            summary.caveats.empty() ? "" : ". ",
                            printable(join(summary.caveats, " ")));
}

// The findings and notes and, `with_table`, the verdicts and the conclusion of a whole run.
std::string describe(const Summary& summary, bool with_table) {
  std::vector<std::string> parts = describe_findings(summary.findings);
  if (!summary.notes.empty()) parts.push_back(printable_lines(join(summary.notes, "\n")) + "\n");
  if (!with_table || summary.crashes == 0) return join(parts, "\n");
  if (const std::vector<std::string> workload = summary.describe_workload(); !workload.empty())
    parts.push_back(fmt::format("The workload:\n  {}\n", join(workload, "\n  ")));
  if (!summary.unreached.empty() && summary.verdicts.new_violations() == 0) {
    parts.push_back(
        fmt::format("Fault points with no kill: {}\n", printable(join(summary.unreached, ", "))));
  }
  parts.push_back(summary.statements ? statements_table(*summary.statements)
                                     : points_table(summary));
  parts.push_back(conclusion_of(summary));
  return "\n" + join(parts, "\n");
}

}  // namespace

Results::Results(OutputOptions options, const std::string& command)
    : options_(std::move(options)), suite_("recount " + command) {
  if (is_stream(options_.junit)) return;
  save_junit(
      {{"run", torture::TestCase::Result::error, "the run did not finish; see its standard error"}},
      0);
}

void Results::tell(const std::string& text) const {
  options_.json ? print_error(text) : print(text);
}

void Results::save_junit(const std::vector<torture::TestCase>& cases, double seconds) const {
  if (!options_.junit.empty()) save_file(options_.junit, to_junit(suite_, cases, seconds));
}

Status Results::conclude(const Summary& summary, bool with_table) const {
  show_progress("");
  print(options_.json ? to_json_text(summary) : describe(summary, with_table));
  save_junit(test_cases(summary), summary.seconds);
  if (summary.verdicts.new_violations() > 0) return kViolation;
  return summary.crashes == 0 ? kUnjudged : kHeld;
}

Status final_status(const Summary& summary, Status status) {
  if (summary.obstacle && status != kViolation)
    throw Error(Error::Kind::unjudged, *summary.obstacle);
  if (summary.obstacle) complain(*summary.obstacle);
  if (status != kUnjudged) return status;
  if (summary.shard && !summary.interrupted) {
    fail(Error::Kind::unjudged,
         "no crash was judged: the campaign is too short to give shard {} any",
         summary.shard->name());
  }
  fail(Error::Kind::unjudged, "no crash was judged");
}

}  // namespace recount::cli
