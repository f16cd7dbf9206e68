#include "cli/results.h"

#include <unistd.h>

#include "base/columns.h"
#include "base/text.h"
#include "cli/terminal.h"
#include "torture/json.h"
#include "torture/report/results_folder.h"
#include "torture/targets/server.h"

#include <filesystem>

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
  const bool violation = finding.verdict == torture::Verdict::Kind::violation;
  const std::string explanation = printable_lines(finding.explanation);
  const size_t word_end = std::min(explanation.find(' '), explanation.size());
  std::string text =
      coloured(explanation.substr(0, word_end), violation ? Colour::red : Colour::yellow) +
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
          : coloured("no violation", Colour::green);
  return fmt::format("{}: {}\n", summary.describe_extent(), result);
}

std::string describe(const Summary& summary, bool with_table) {
  std::vector<std::string> parts;
  for (const Finding& finding : summary.findings) parts.push_back(describe(finding));
  if (!summary.notes.empty()) parts.push_back(printable_lines(join(summary.notes, "\n")) + "\n");
  if (!with_table || summary.crashes == 0) return join(parts, "\n");
  if (!summary.promise.empty())
    parts.push_back(fmt::format("Promise of {}:\n  {}\n", printable(summary.target),
                                printable(summary.promise)));
  if (!summary.window_ids.empty()) parts.push_back(summary.describe_window_ids() + "\n");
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
  if (!summary.unreached.empty() && summary.verdicts.violation == 0) {
    parts.push_back(fmt::format("Never reached: {}\n", printable(join(summary.unreached, ", "))));
  }
  parts.push_back(summary.statements ? statements_table(*summary.statements)
                                     : points_table(summary));
  return "\n" + join(parts, "\n") + closing_line(summary);
}

}  // namespace

void tell(const Arguments& arguments, const std::string& text) {
  arguments.json ? print_error(text) : print(text);
}

torture::Campaign prepare_campaign(const Arguments& arguments) {
  torture::Campaign campaign = arguments.campaign;
  campaign.points();
  if (arguments.program.empty()) make_target(campaign.settings);
  make_directories(arguments.out);
  if (::access(arguments.out.c_str(), W_OK | X_OK) != 0) fail_io("write to", arguments.out);
  tell(arguments, fmt::format("seed {}\n", campaign.seed));
  if (!campaign.power && !campaign.errors) return campaign;
  if (const std::optional<std::string> obstacle = faults::recording_obstacle()) {
    if (arguments.crash_kind_given || campaign.errors)
      throw Error(Error::Kind::unjudged, *obstacle);
    complain(*obstacle + ". Going on with kills alone.");
    campaign.power = false;
  }
  return campaign;
}

torture::Image open_image(const Arguments& arguments, const std::string& path) {
  torture::Image image = torture::load_image(path);
  image.settings.server = arguments.campaign.settings.server;
  image.settings.timeout = arguments.campaign.settings.timeout;
  for (const std::string& name : keep_harmless_settings(image.settings)) {
    complain(
        fmt::format("the image's setting {} is not known to be harmless, and is left out", name));
  }
  return image;
}

void save_image(const Arguments& arguments, const torture::Image& image, Finding& finding) {
  const std::string path = join_path(arguments.out, image.file_name());
  finding.message = image.verdict.message;
  finding.explanation = image.explain("");
  stage_file(path, pack(image));
  finding.image = path;
  finding.explanation = image.explain(path);
}

Status publish(const Arguments& arguments, torture::CampaignResult result) {
  Summary& summary = result.summary;
  // A disk that is full must not cost the user the findings too.
  std::optional<Error> unsaved;
  const auto attempt = [&](const auto& save) {
    try {
      save();
    } catch (const Error& error) {
      if (!unsaved) unsaved = error;
    }
  };
  for (Finding& finding : summary.findings) {
    attempt([&] {
      save_image(arguments, torture::unpack(result.images.at(finding.key()), "an image"), finding);
    });
  }
  attempt([&] { save_summary(arguments.out, summary, result.states); });
  const Status status = conclude(arguments, summary, true);
  if (unsaved && status != kViolation) throw Error(*unsaved);
  if (unsaved) complain(unsaved->what());
  return final_status(summary, status);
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

void save_file(const std::string& path, std::string_view bytes) {
  std::error_code absent;
  if (exists(path) && !is_regular_file(std::filesystem::symlink_status(path, absent)))
    return write_file(path, bytes);
  make_directories(parent_path(path));
  stage_file(path, bytes);
}

void save_junit(const Arguments& arguments, const std::vector<torture::TestCase>& cases,
                double seconds) {
  if (!arguments.junit.empty())
    save_file(arguments.junit, to_junit("recount " + arguments.command, cases, seconds));
}

Status conclude(const Arguments& arguments, const Summary& summary, bool with_table) {
  show_progress("");
  print(arguments.json ? to_json_text(summary) : describe(summary, with_table));
  save_junit(arguments, test_cases(summary), summary.seconds);
  if (summary.verdicts.violation > 0) return kViolation;
  return summary.crashes == 0 ? kUnjudged : kHeld;
}

}  // namespace recount::cli
