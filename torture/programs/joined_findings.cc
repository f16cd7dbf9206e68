#include "torture/programs/joined_findings.h"

#include <algorithm>

#include "torture/findings/blame.h"

namespace recount::torture {
namespace {

// Of two rules, that of ids is the one that the user has asked about.
bool stands_for(const Finding& kept, const Finding& other) {
  const std::string cause = other.cause.value_or("");
  const bool is_missing_sync = cause.starts_with(kUnsynced);
  if (&kept == &other) return false;
  if (kept.cause == cause)
    return is_missing_sync && other.rule != Rule::no_reuse &&
           (kept.rule == Rule::no_reuse || &kept < &other);
  return kept.cause == cause.substr(0, cause.find(kAfterFailedCall)) &&
         (is_missing_sync || kept.rule == other.rule);
}

}  // namespace

void join_findings_of_one_cause(std::vector<Finding>& findings) {
  for (auto finding = findings.begin(); finding != findings.end();) {
    const auto kept = std::find_if(findings.begin(), findings.end(),
                                   [&](const Finding& each) { return stands_for(each, *finding); });
    if (kept != findings.end()) kept->count += finding->count;
    finding = kept == findings.end() ? finding + 1 : findings.erase(finding);
  }
}

}  // namespace recount::torture
