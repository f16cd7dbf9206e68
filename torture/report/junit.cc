#include "torture/report/junit.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/error.h"
#include "base/text.h"
#include "torture/report/markup.h"

namespace recount::torture {
namespace {

using Result = TestCase::Result;

constexpr auto kTags = std::to_array<Named<Result>>({{Result::passed, "system-out"},
                                                     {Result::failure, "failure"},
                                                     {Result::error, "error"},
                                                     {Result::skipped, "skipped"}});

std::vector<TestCase> cases_of_replays(const Summary& summary) {
  std::vector<TestCase> cases;
  for (const Replayed& replayed : *summary.replays) {
    cases.push_back(
        {replayed.image, replayed.fails ? Result::failure : Result::passed, replayed.describe()});
    for (const Finding& finding : summary.findings) {
      if (finding.image == replayed.image) cases.back().details = finding.explanation;
    }
  }
  return cases;
}

std::vector<TestCase> cases_of_points(const Summary& summary) {
  std::vector<std::string> violations;
  for (const Finding& finding : summary.findings) {
    if (finding.is_new_violation())
      violations.push_back(finding.explanation + finding.script.value_or(""));
  }
  std::vector<TestCase> cases;
  for (const auto& [point, counts] : summary.points) {
    const bool fails = counts.new_violations() > 0;
    cases.push_back(
        {point, fails ? Result::failure : Result::passed,
         fmt::format("{} ok, {} in the window, {}, with seed {}", counts.ok, counts.window,
                     counted(counts.violation, "violation"), summary.seed),
         fails ? join(violations, "\n") : ""});
  }
  for (const Finding& finding : summary.findings) {
    if (finding.known) {
      cases.push_back({"known: " + finding.fingerprint, Result::skipped,
                       fmt::format("{} ({})", finding.title, counted(finding.count, "crash"))});
    }
  }
  for (const std::string& point : summary.unreached)
    cases.push_back({point, Result::skipped, "never reached"});
  return cases;
}

}  // namespace

std::vector<TestCase> test_cases(const Summary& summary) {
  std::vector<TestCase> cases =
      summary.replays ? cases_of_replays(summary) : cases_of_points(summary);
  for (const std::string& caveat : summary.caveats)
    cases.push_back({"warning: " + abridged(caveat), Result::skipped, caveat});
  std::vector<std::string> notes = summary.notes;
  for (const std::string& unseen : summary.coverage.unobserved)
    notes.push_back(fmt::format("It could not see {}.", unseen));
  if (!notes.empty() && !summary.replays)
    cases.push_back({"notes", Result::passed, join(notes, "\n")});
  if (summary.obstacle || summary.crashes == 0) {
    cases.push_back({"run", Result::error, summary.obstacle.value_or("no crash was judged")});
  }
  return cases;
}

std::string to_junit(const std::string& suite, const std::vector<TestCase>& cases, double seconds) {
  std::map<Result, size_t> counts;
  std::string body;
  for (const TestCase& one : cases) {
    ++counts[one.result];
    const std::string_view tag = name_in(kTags, one.result);
    const std::string outcome = one.result == Result::passed
                                    ? element(tag, one.message)
                                    : fmt::format(R"(<{0} message="{1}">{2}</{0}>)", tag,
                                                  escape(one.message), escape(one.details));
    body += fmt::format("    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", escape(suite),
                        escape(one.name), outcome);
  }
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
      "  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\" "
      "time=\"{:.3f}\">\n"
      "{}  </testsuite>\n</testsuites>\n",
      escape(suite), cases.size(), counts[Result::failure], counts[Result::error],
      counts[Result::skipped], seconds, body);
}

}  // namespace recount::torture
