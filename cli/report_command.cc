#include "cli/arguments.h"
#include "cli/results.h"
#include "torture/report/merge.h"
#include "torture/report/page.h"

namespace recount::cli {

Status run_report(const Arguments& arguments) {
  const torture::Summary summary = torture::merge_results(arguments.paths);
  if (!arguments.html.empty()) save_file(arguments.html, page_of(summary));
  return final_status(summary, conclude(arguments, summary, !summary.target.empty()));
}

}  // namespace recount::cli
