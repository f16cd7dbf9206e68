#include "cli/output/results.h"

#include "base/file.h"
#include "cli/output/output_files.h"
#include "cli/output/summary_text.h"
#include "cli/output/terminal.h"
#include "faults/tree/blob_file.h"
#include "torture/report/json.h"

namespace recount::cli {
using torture::Summary;

Results::Results(OutputOptions options, const std::string& command)
    : options_(std::move(options)), suite_("recount " + command) {
  if (!is_replaceable(options_.junit)) return;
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
  if (summary.verdicts.violation > 0) return kViolation;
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
