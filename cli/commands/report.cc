#include "cli/commands/command.h"
#include "cli/commands/saved_images.h"
#include "cli/output/output_files.h"
#include "torture/report/page.h"
#include "torture/report/results_folder.h"

namespace recount::cli {
namespace {

struct ReportOptions {
  Words paths;
  std::string html;
  OutputOptions output;

  void declare(OptionList& list) {
    list.positionals("DIR|IMAGE", paths, "Folders that --out has filled, or crash images")
        .text("--html", "FILE", html, "Also write one page, with a timeline for each finding");
    output.declare(list);
  }

  Status run(const CommandLine& line) const {
    const Results results(output, line.command());
    const torture::Summary summary = torture::merge_results(paths, blank_image);
    if (!html.empty()) save_file(html, page_of(summary, blank_image));
    return final_status(summary, results.conclude(summary, !summary.target.empty()));
  }
};

}  // namespace

Command report_command() {
  return make_command<ReportOptions>("report", "Merge the results of runs or shards, and show them",
                                     "recount report crashes --html report.html");
}

}  // namespace recount::cli
