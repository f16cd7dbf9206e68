#include "cli/output/findings_text.h"

#include <algorithm>
#include <map>

#include "cli/output/terminal.h"

namespace recount::cli {
namespace {

using torture::Finding;

constexpr size_t kLinesInFull = 150;  // for all findings together
constexpr size_t kMaxInOneList = 40;
constexpr size_t kMaxScriptLines = 30;
constexpr size_t kMaxStatementBytes = 1000;

std::string script_of(const Finding& finding) {
  std::vector<std::string> lines = split(finding.script.value_or(""), '\n');
  std::erase(lines, "");
  const auto is_long = [](const std::string& line) { return line.size() > kMaxStatementBytes; };
  if (lines.size() > kMaxScriptLines || std::any_of(lines.begin(), lines.end(), is_long)) {
    return fmt::format("  script:    {} and {}, in summary.json and on the page\n",
                       counted(lines.size(), "line"), counted(finding.script->size(), "byte"));
  }
  std::string text;
  for (const std::string& line : lines) text += "    " + printable(line) + "\n";
  return text;
}

std::string in_full(const Finding& finding) {
  const std::string explanation = printable_lines(finding.explanation);
  const size_t word_end = std::min(explanation.find(' '), explanation.size());
  return coloured(explanation.substr(0, word_end),
                  finding.is_violation() ? Colour::red : Colour::yellow) +
         explanation.substr(word_end) + script_of(finding);
}

std::string in_one_line(const Finding& finding) {
  return printable(fmt::format("{} {}: {} ({}){}{}", finding.label(),
                               finding.known ? finding.fingerprint : name_of(finding.rule),
                               abridged(finding.title, 200), counted(finding.count, "crash"),
                               finding.image.empty() ? "" : " in ", finding.image));
}

void add_list(std::vector<std::string> lines, std::vector<std::string>& paragraphs) {
  if (lines.size() > kMaxInOneList) {
    lines[kMaxInOneList] =
        fmt::format("and {} more, in summary.json and on the page", lines.size() - kMaxInOneList);
    lines.resize(kMaxInOneList + 1);
  }
  if (!lines.empty()) paragraphs.push_back(join(lines, "\n") + "\n");
}

}  // namespace

std::vector<std::string> describe_findings(const std::vector<Finding>& findings) {
  std::map<const Finding*, std::string> texts;  // in the order of the findings
  std::vector<std::string> others;
  std::vector<std::string> known;
  size_t lines = 0;
  for (const Finding* finding : commonest_first(findings)) {
    if (finding->known || lines >= kLinesInFull) {
      (finding->known ? known : others).push_back(in_one_line(*finding));
      continue;
    }
    const std::string& text = texts[finding] = in_full(*finding);
    lines += std::count(text.begin(), text.end(), '\n') + 1;
  }
  std::vector<std::string> paragraphs;
  paragraphs.reserve(texts.size());
  for (auto& entry : texts) paragraphs.push_back(std::move(entry.second));
  add_list(std::move(others), paragraphs);
  add_list(std::move(known), paragraphs);
  return paragraphs;
}

}  // namespace recount::cli
