#include "torture/report/page.h"

#include <algorithm>
#include <bit>

#include "base/error.h"
#include "base/text.h"
#include "torture/findings/explanation.h"
#include "torture/findings/image_file.h"
#include "torture/report/markup.h"
#include "torture/report/page_style.h"
#include "torture/report/summary.h"

namespace recount::torture {
namespace {

std::string number_cell(uint64_t value) {
  return element("td", std::to_string(value), value == 0 ? "number zero" : "number");
}

std::string bar(const char* css_class, uint64_t part, uint64_t whole) {
  if (part == 0) return "";
  return fmt::format(R"(<i class="{}" style="width:{:.1f}%"></i>)", css_class,
                     100 * static_cast<double>(part) / static_cast<double>(whole));
}

std::string verdicts_row(const std::string& name, const Counts& counts) {
  return fmt::format(
      R"(<tr{}>{}{}{}{}<td><div class="bar">{}{}{}</div></td></tr>)",
      counts.new_violations() > 0 ? R"( class="bad")" : "", element("td", name, "name"),
      number_cell(counts.ok), number_cell(counts.window), number_cell(counts.violation),
      bar("breach", counts.violation, counts.total()), bar("window", counts.window, counts.total()),
      bar("ok", counts.ok, counts.total()));
}

std::string verdicts_table(const std::string& subject, const std::string& rows) {
  return fmt::format(
      R"(<h2>Verdicts by {0}</h2><table><thead><tr><th>{0}</th><th class="number">ok</th>)"
      R"(<th class="number"><i class="key window"></i>window</th><th class="number"><i class="key breach"></i>violation</th>)"
      R"(<th>share</th></tr></thead><tbody>{1}</tbody></table>)",
      subject, rows);
}

std::string points_section(const Summary& summary) {
  std::string html;
  if (summary.statements) {
    std::string rows;
    for (const StatementCounts& statement : *summary.statements)
      rows += verdicts_row(abridged(statement.sql), statement.all());
    html += verdicts_table("statement", rows);
  }
  std::string rows;
  for (const auto& [point, counts] : summary.points) rows += verdicts_row(point, counts);
  html += verdicts_table("crash point", rows + verdicts_row("total", summary.verdicts));
  if (summary.unreached.empty()) return html;
  return html + "<h2>Fault points with no kill</h2>" +
         element("p", join(summary.unreached, ", "), "name");
}

// In groups that double, since a bulk insert leaves a long tail.
std::string widths_section(const Summary& summary) {
  std::map<uint64_t, uint64_t> groups;
  uint64_t most = 0;
  for (const auto& [width, times] : summary.window_widths)
    most = std::max(most, groups[std::bit_floor(width)] += times);
  if (most == 0) return "<h2>How wide the window was</h2><p>No crash fell in it.</p>";
  std::string rows;
  for (const auto& [low, times] : groups) {
    rows += fmt::format(R"(<tr>{}{}<td><div class="bar">{}</div></td></tr>)",
                        element("td", low <= 1 ? "1" : fmt::format("{} to {}", low, 2 * low - 1)),
                        number_cell(times), bar("window", times, most));
  }
  return fmt::format(
      R"(<h2>How wide the window was</h2>{}<table><thead><tr><th>ids that would come again</th>)"
      R"(<th class="number">crashes</th><th></th></tr></thead><tbody>{}</tbody></table>)",
      element("p", fmt::format("At its widest it held {}. {}",
                               counted(summary.window_widths.rbegin()->first, "id"),
                               summary.describe_window_ids())),
      rows);
}

// With `whole`, it is drawn as a share of that.
std::string coverage_row(const char* what, uint64_t count, std::optional<uint64_t> whole = {}) {
  return fmt::format(R"(<tr>{}{}{}<td>{}</td></tr>)", element("td", what), number_cell(count),
                     element("td", whole ? fmt::format("of {}", *whole) : ""),
                     whole ? fmt::format(R"(<div class="bar whole">{}</div>)",
                                         bar("tried", count, std::max(count, *whole)))
                           : "");
}

std::string coverage_section(const Summary& summary) {
  const Coverage& coverage = summary.coverage;
  std::string rows = coverage_row("file operations recorded", coverage.operations) +
                     coverage_row("positions at which a crash was tried", coverage.positions_tried,
                                  coverage.positions) +
                     coverage_row("kills", coverage.kill_states) +
                     coverage_row("power losses", coverage.power_states) +
                     coverage_row("distinct states recovered", summary.states);
  if (coverage.pruned_states > 0)
    rows += coverage_row("states judged by the recovery of another", coverage.pruned_states);
  if (summary.rules) {
    rows +=
        coverage_row("groups of similar crashes tried", coverage.causes_tried, coverage.causes) +
        coverage_row("calls made to fail", coverage.failed_calls) +
        coverage_row("recoveries recorded, to crash them too", coverage.recoveries_recorded);
  }
  std::string html = R"(<h2>Coverage</h2><table id="coverage">)" + rows + "</table>";
  for (const std::string& unseen : coverage.unobserved)
    html += element("p", "Not seen: " + unseen + ".", "warning");
  for (const std::string& sentence : summary.describe_workload()) html += element("p", sentence);
  return html;
}

std::string heading_of(const Finding& finding) {
  return fmt::format("{} {}: {}", finding.label(), name_of(finding.rule), finding.title);
}

// What fails the run comes first.
std::vector<const Finding*> in_reading_order(const std::vector<Finding>& findings) {
  std::vector<const Finding*> all = commonest_first(findings);
  std::stable_partition(all.begin(), all.end(),
                        [](const Finding* finding) { return finding->is_new_violation(); });
  return all;
}

std::string findings_list(const std::vector<const Finding*>& findings) {
  std::string items;
  for (size_t i = 0; i < findings.size(); ++i) {
    const Finding& finding = *findings[i];
    items += fmt::format(R"(<li><a href="#finding-{}">{}</a> ({}{}))", i + 1,
                         escape(heading_of(finding)), counted(finding.count, "crash"),
                         !finding.confirmed   ? ""
                         : *finding.confirmed ? "; confirmed on a real file system"
                                              : "; not reproduced on a real file system");
  }
  return items.empty() ? "" : "<h2>Findings</h2><ol>" + items + "</ol>";
}

std::string section_of(const Image& image, const Finding& finding) {
  const std::string explanation = explain(image, finding.image, finding.symptoms);
  std::string html =
      element("pre", explanation.substr(explanation.find('\n') + 1)) + timeline_of(image);
  const auto add_folded = [&](const char* heading, const std::string& text) {
    if (!text.empty())
      html +=
          fmt::format("<details><summary>{}</summary>{}</details>", heading, element("pre", text));
  };
  add_folded("All that the recovery and the check printed", printable_lines(image.said));
  add_folded("The dictionary and the redo log, as the crash left them", image.describe_data());
  return html;
}

std::string finding_section(const Finding& finding, size_t number, BlankImage blank) {
  return fmt::format(
      R"(<section id="finding-{}">{}{}{}</section>)", number, element("h2", heading_of(finding)),
      finding.image.empty() ? element("pre", finding.explanation)
                            : section_of(*load_image(finding.image, blank), finding),
      finding.script ? "<h3>As a script</h3>" + element("pre", *finding.script) : "");
}

std::string conclusion_table(const Summary& summary, const Conclusion& conclusion) {
  std::string rows;
  const auto add = [&](const std::string& topic, const std::string& text) {
    rows += "<tr>" + element("th", topic) + element("td", text) + "</tr>";
  };
  for (const Conclusion::Part& part : conclusion.parts) add(part.topic, join(part.sentences, " "));
  add("Covered", summary.describe_extent() + ".");
  return R"(<table class="conclusion">)" + rows + "</table>";
}

std::string overview(const Summary& summary, const Conclusion& conclusion) {
  std::string html = summary.target.empty() ? element("p", counted(summary.crashes, "image"))
                                            : conclusion_table(summary, conclusion);
  html +=
      element("p", fmt::format("--seed {} {}", summary.seed, join(summary.options, " ")), "name");
  if (summary.obstacle) html += element("p", "Incomplete: " + *summary.obstacle, "warning");
  for (const std::string& note : summary.notes) html += element("p", note);
  for (const std::string& caveat : summary.caveats) {
    if (std::count(summary.notes.begin(), summary.notes.end(), caveat) == 0)
      html += element("p", caveat);
  }
  return html;
}

}  // namespace

std::string page_of(const Summary& summary, BlankImage blank) {
  const Conclusion conclusion = Conclusion::of(summary);
  const std::string title = "recount: " + conclusion.outcome;
  std::string body = element("h1", title) + overview(summary, conclusion);
  const bool is_campaign = !summary.target.empty();
  const std::vector<const Finding*> findings = in_reading_order(summary.findings);
  if (is_campaign || findings.size() > 1) body += findings_list(findings);
  if (is_campaign) body += coverage_section(summary) + points_section(summary);
  if (!summary.promise.empty()) body += widths_section(summary);
  for (size_t i = 0; i < findings.size(); ++i) body += finding_section(*findings[i], i + 1, blank);
  return fmt::format(
      "<!DOCTYPE html>\n"
      R"(<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">)"
      R"(<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">)"
      "{}<style>{}</style></head>\n<body>{}</body></html>\n",
      element("title", title), kPageStyle, body);
}

}  // namespace recount::torture
