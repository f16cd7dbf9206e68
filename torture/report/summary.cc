#include "torture/report/summary.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

using Sentences = std::vector<std::string>;

// "a, b and c"
std::string listed(std::vector<std::string> items, std::string_view last_link = "and") {
  if (items.size() < 2) return join(items, "");
  const std::string last = std::move(items.back());
  items.pop_back();
  return fmt::format("{} {} {}", join(items, ", "), last_link, last);
}

bool has_option(const Summary& summary, std::string_view word) {
  return std::count(summary.options.begin(), summary.options.end(), word) > 0;
}

bool is_judged_by(const Summary& summary, Rule rule) {
  return summary.rules && std::count(summary.rules->begin(), summary.rules->end(), rule) > 0;
}

// A program has rules and no promise, and a store has both.
bool is_of_database(const Summary& summary) { return !summary.promise.empty() && !summary.rules; }

std::string outcome_of(const Summary& summary) {
  const Counts& verdicts = summary.verdicts;
  if (verdicts.new_violations() > 0)
    return counted(verdicts.new_violations(), verdicts.known > 0 ? "new violation" : "violation");
  if (summary.unconfirmed) return "a failure that did not come again";
  if (summary.obstacle || summary.crashes == 0) return "incomplete";
  return verdicts.known > 0 ? "no new violation" : "no violation";
}

std::string result_of(const Summary& summary) {
  const Counts& verdicts = summary.verdicts;
  if (verdicts.new_violations() > 0) {
    std::set<std::string> rules;
    for (const Finding& finding : summary.findings) {
      if (finding.is_new_violation()) rules.insert("`" + name_of(finding.rule) + "`");
    }
    const std::string crashes =
        summary.crashes == 1
            ? "the first crash"
            : fmt::format("{} of {} crashes", verdicts.new_violations(), summary.crashes);
    return fmt::format("The promise is broken: {} broke the rule{} {}{}.", crashes,
                       rules.size() == 1 ? "" : "s", listed({rules.begin(), rules.end()}),
                       verdicts.known == 0
                           ? ""
                           : fmt::format(", and {} more met a known finding", verdicts.known));
  }
  if (summary.unconfirmed) return "There is no verdict: a crash state failed once, and not again.";
  if (summary.obstacle || summary.crashes == 0)
    return "There is no verdict, since the run could not do all that it was asked to.";
  const char* warning = summary.caveats.empty() ? "" : ", but with the warning below";
  if (verdicts.known == 0)
    return fmt::format("The promise held in every crash that was tried{}.", warning);
  return fmt::format("{} met a known finding. The promise held in every other{}.",
                     counted(verdicts.known, "crash"), warning);
}

Sentences promise_in(const Summary& summary) {
  Sentences sentences;
  if (is_of_database(summary))
    sentences.emplace_back(
        "The database recovers, with every commit that its settings make durable.");
  for (std::string_view rest = summary.promise; !rest.empty();) {
    const size_t end = std::min(rest.find(". "), rest.size() - 1) + 1;
    sentences.emplace_back(rest.substr(0, end));
    rest = trim(rest.substr(end));
  }
  if (has_option(summary, "--expect"))
    sentences.emplace_back("This run expects more: any reuse is a violation.");
  if (has_option(summary, "--damage") || summary.coverage.damaged_states > 0)
    sentences.emplace_back(
        "After damage that it claims to notice, its data is right or it reports an error.");
  if (!summary.promise.empty()) return sentences;
  for (const auto& [rule, sentence] :
       {std::pair(Rule::intact,
                  "Each file that was there before keeps a whole version, old or new. Other files, "
                  "and whether a change is durable, are not judged."),
        std::pair(Rule::recovers, "The server starts again after any crash."),
        std::pair(Rule::check, "The check passes after any crash."),
        std::pair(Rule::no_reuse, "The next id is above every id that the program has printed."),
        std::pair(Rule::survives,
                  "No failed call or earlier crash makes the program hang, or die of SIGSEGV, "
                  "SIGILL or SIGFPE.")}) {
    if (is_judged_by(summary, rule)) sentences.emplace_back(sentence);
  }
  return sentences;
}

std::string describe_window(const Summary& summary) {
  std::vector<std::string> crashes;
  crashes.reserve(summary.window_crashes.size());
  for (const auto& [kind, times] : summary.window_crashes)
    crashes.push_back(counted(times, kind == "power" ? "power loss" : kind));
  return fmt::format("An id would have been handed out again after {}, as the promise allows.",
                     crashes.empty() ? counted(summary.verdicts.window, "crash") : listed(crashes));
}

Sentences reuse_in(const Summary& summary) {
  Sentences sentences;
  for (const Finding& finding : summary.findings) {
    if (finding.is_violation() && (finding.rule == Rule::no_reuse || finding.rule == Rule::unique))
      sentences = {"An id would have been handed out again where the promise forbids it."};
  }
  if (summary.verdicts.window > 0) {
    sentences.push_back(describe_window(summary));
    sentences.push_back(summary.describe_window_ids());
  }
  // A crash that breaks another rule is not asked about its ids.
  if (summary.verdicts.ok == summary.crashes &&
      (is_of_database(summary) || is_judged_by(summary, Rule::no_reuse)))
    sentences.emplace_back(
        "This run counted no crash after which an id would be handed out again.");
  if (summary.lost_commits > 0) {
    sentences.push_back(
        fmt::format("After {}, an acknowledged commit was lost, as the promise allows.",
                    counted(summary.lost_commits, "crash")));
  }
  if (summary.returned_commits > 0) {
    sentences.push_back(fmt::format(
        "After {}, a commit was back that had never been answered and that an earlier recovery had "
        "dropped. This database does not promise otherwise.",
        counted(summary.returned_commits, "crash")));
  }
  if (summary.largest_gap > 0) {
    sentences.push_back(fmt::format("A crash skipped up to {} that no statement had tried.",
                                    counted(summary.largest_gap, "id")));
  }
  return sentences;
}

Sentences damage_in(const Summary& summary) {
  const auto times = [&](const char* fate) {
    return summary.damage.contains(fate) ? summary.damage.at(fate) : 0;
  };
  if (summary.damage.empty()) return {};
  Sentences sentences{fmt::format("Of {}, {} did no harm, {} gave an error, and {} went unnoticed.",
                                  counted(summary.coverage.damaged_states, "damaged state"),
                                  times("harmless"), times("reported"), times("unnoticed"))};
  uint64_t excused = times("unnoticed");
  for (const Finding& finding : summary.findings)
    excused -= finding.rule == Rule::detects ? std::min(excused, finding.count) : 0;
  if (excused > 0)
    sentences.push_back(fmt::format("It does not claim to notice {} of those.", excused));
  return sentences;
}

Sentences gaps_in(const Summary& summary) {
  const Coverage& coverage = summary.coverage;
  const bool is_of_program = summary.promise.empty();
  std::vector<std::string> untried;
  const auto add = [&](bool is_untried, const char* what) {
    if (is_untried) untried.emplace_back(what);
  };
  add(!summary.exhaustive, "crashes outside this sample");
  const auto stops = summary.points.find(std::string(kCleanStop));  // which count as kills
  add(coverage.kill_states == (stops == summary.points.end() ? 0 : stops->second.total()), "kills");
  add(coverage.power_states == 0, "power loss");
  add(coverage.failed_calls == 0 && (is_of_program || !has_option(summary, "--errors")),
      "failing system calls (--errors)");
  add(coverage.damaged_states == 0, "damaged files (--damage)");
  add(is_of_database(summary) && !has_option(summary, "--threads"), "concurrent statements");
  add(is_of_program && coverage.recoveries_recorded == 0, "crashes during recovery (--depth 2)");
  add(is_of_program && !summary.has_later_generations(), "work after a crash (--generations)");
  add(is_of_program && !is_judged_by(summary, Rule::no_reuse), "reuse of ids (--next-id)");

  Sentences sentences;
  if (!untried.empty())
    sentences.push_back(fmt::format("It did not try {}.", listed(untried, "or")));
  if (!coverage.unobserved.empty())
    sentences.push_back(fmt::format("It could not see {}.", join(coverage.unobserved, "; ")));
  if (!summary.unreached.empty())
    sentences.push_back(
        fmt::format("It tried no kill at {} of the fault points.", summary.unreached.size()));
  return sentences;
}

std::string subject_of(const Summary& summary) {
  std::vector<std::string> parts{abridged(summary.target, 100)};
  for (size_t i = 1; i < summary.options.size(); ++i) {
    if (summary.options[i - 1] == "--bug") parts.push_back("planted bug " + summary.options[i]);
  }
  if (summary.coverage.power_states > 0 && !summary.file_system.empty())
    parts.push_back("disk model " + summary.file_system);
  return join(parts, "; ");
}

}  // namespace

std::string Replayed::describe() const {
  return printable(
      changed ? fmt::format("The verdict has changed: it was {}, and is now {}.", saved, today)
              : fmt::format("The verdict is the same as the saved one: {}.", today));
}

void Summary::count_image(const Image& image, const std::string& path) {
  const Cause cause = image.cause_or_verdicts();
  Finding* finding = count(image.crash, image.verdict, {.name = cause.name, .fingerprint = path});
  if (finding == nullptr) return;
  finding->fingerprint = cause.fingerprint;
  finding->take_from(image, path);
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
  if (coverage.damaged_states > 0) more += ", " + counted(coverage.damaged_states, "damaged state");
  if (coverage.events > 0) more += ", " + counted(coverage.events, "event");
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
  const auto by_kind = [](const std::map<std::string, uint64_t>& counts) {
    std::vector<std::string> kinds;
    kinds.reserve(counts.size());
    for (const auto& [kind, times] : counts)
      kinds.push_back(fmt::format("{} {}", times, printable(kind)));
    return join(kinds, ", ");
  };
  if (!coverage.requests.empty()) {
    return {fmt::format("Requests: {}.", by_kind(coverage.requests)),
            fmt::format("The largest had {} and {} of values. One directory had {}.",
                        counted(coverage.largest_commit_rows, "key"),
                        counted(coverage.largest_commit_bytes, "byte"),
                        counted(coverage.generations, "start"))};
  }
  if (coverage.statements.empty()) return {};
  return {fmt::format("Statements: {}.", by_kind(coverage.statements)),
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

Conclusion Conclusion::of(const Summary& summary) {
  Conclusion conclusion{outcome_of(summary),
                        {{"Tested", {subject_of(summary)}},
                         {"Promise", promise_in(summary)},
                         {"Result", {result_of(summary)}}}};
  if (summary.crashes > 0) {
    conclusion.parts.push_back({"Reuse", reuse_in(summary)});
    conclusion.parts.push_back({"Damage", damage_in(summary)});
    // They qualify a clean result. A run that has found a violation has mostly stopped there.
    // A summary of the first release has no coverage to tell them by.
    const bool has_coverage = summary.coverage.kill_states + summary.coverage.power_states > 0;
    if (summary.verdicts.new_violations() == 0 && has_coverage)
      conclusion.parts.push_back({"Limits", gaps_in(summary)});
  }
  std::erase_if(conclusion.parts, [](const Part& part) { return part.sentences.empty(); });
  for (Part& part : conclusion.parts) {
    for (std::string& sentence : part.sentences) sentence = printable(sentence);
  }
  return conclusion;
}

}  // namespace recount::torture
