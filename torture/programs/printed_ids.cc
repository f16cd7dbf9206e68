#include "torture/programs/printed_ids.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

bool is_above(const std::string& a, const std::string& b) {
  return a.size() != b.size() ? a.size() > b.size() : a > b;
}

}  // namespace

std::optional<std::string> whole_number(std::string_view line) {
  const std::string_view digits = trim(line);
  if (digits.empty() || digits.find_first_not_of("0123456789") != std::string_view::npos)
    return std::nullopt;
  return std::string(digits.substr(std::min(digits.find_first_not_of('0'), digits.size() - 1)));
}

std::optional<std::string> largest_printed_id(std::string_view output) {
  std::optional<std::string> largest;
  for (size_t end = 0; (end = output.find('\n')) != std::string_view::npos;) {
    const std::optional<std::string> id = whole_number(output.substr(0, end));
    if (id && (!largest || is_above(*id, *largest))) largest = id;
    output.remove_prefix(end + 1);
  }
  return largest;
}

Verdict judge_next_id(std::string_view output, const std::string& next) {
  const std::optional<std::string> largest = largest_printed_id(output);
  if (!largest || is_above(next, *largest)) return {};
  return Verdict::violation(Rule::no_reuse, "", "the next id is " + abridged(next),
                            fmt::format("{} was handed out before the crash", abridged(*largest)));
}

}  // namespace recount::torture
