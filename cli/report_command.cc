#include "base/error.h"
#include "cli/results.h"
#include "torture/report/merge.h"

namespace recount::cli {

Status run_report(const Arguments& arguments) {
  const torture::Summary summary = torture::merge_results(arguments.paths);
  return final_status(summary, conclude(arguments, summary, !summary.target.empty()));
}

}  // namespace recount::cli
