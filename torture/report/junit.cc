#include "torture/report/junit.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"
#include "torture/report/markup.h"

namespace recount::torture {
namespace {

using Result = TestCase::Result;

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
    if (finding.verdict == Verdict::Kind::violation)
      violations.push_back(finding.explanation + finding.script.value_or(""));
  }
  std::vector<TestCase> cases;
  for (const auto& [point, counts] : summary.points) {
    const bool fails = counts.violation > 0;
    cases.push_back(
        {point, fails ? Result::failure : Result::passed,
         fmt::format("{} ok, {} in the window, {}, with seed {}", counts.ok, counts.window,
                     counted(counts.violation, "violation"), summary.seed),
         fails ? join(violations, "\n") : ""});
  }
  for (const std::string& point : summary.unreached)
    cases.push_back({point, Result::skipped, "never reached"});
  return cases;
}

}  // namespace

std::vector<TestCase> test_cases(const Summary& summary) {
  std::vector<TestCase> cases =
      summary.replays ? cases_of_replays(summary) : cases_of_points(summary);
  if (summary.obstacle || summary.crashes == 0) {
    cases.push_back({"run", Result::error, summary.obstacle.value_or("no crash was judged")});
  }
  return cases;
}

std::string to_junit(const std::string& suite, const std::vector<TestCase>& cases, double seconds) {
  constexpr std::array kTags{"system-out", "failure", "error", "skipped"};
  std::array<size_t, kTags.size()> counts{};
  std::string body;
  for (const TestCase& one : cases) {
    const auto result = static_cast<size_t>(one.result);
    ++counts.at(result);
    const std::string outcome =
        one.result == Result::passed
            ? element(kTags[0], one.message)
            : fmt::format(R"(<{0} message="{1}">{2}</{0}>)", kTags.at(result), escape(one.message),
                          escape(one.details));
    body += fmt::format("    <testcase classname=\"{}\" name=\"{}\">{}</testcase>\n", escape(suite),
                        escape(one.name), outcome);
  }
  return fmt::format(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n"
      "  <testsuite name=\"{}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\" "
      "time=\"{:.3f}\">\n"
      "{}  </testsuite>\n</testsuites>\n",
      escape(suite), cases.size(), counts[1], counts[2], counts[3], seconds, body);
}

}  // namespace recount::torture
