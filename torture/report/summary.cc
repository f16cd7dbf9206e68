#include "torture/report/summary.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {

std::string Replayed::describe() const {
  return printable(
      changed ? fmt::format("The verdict has changed: it was {}, and is now {}.", saved, today)
              : fmt::format("The verdict is the same as the saved one: {}.", today));
}

void Summary::count_image(const std::string& point, const Verdict& verdict, const std::string& path,
                          std::string explanation) {
  Finding* finding = count(point, verdict, path);
  if (finding == nullptr) return;
  finding->cause.reset();
  finding->image = path;
  finding->explanation = std::move(explanation);
}

std::string Summary::describe_extent() const {
  return fmt::format("{}{}, {}{} ({}), {:.1f} s", interrupted ? "Interrupted after " : "",
                     counted(crashes, "crash"), states_estimated ? "about " : "",
                     counted(states, "distinct state"),
                     exhaustive ? "all that there are" : "a sample", seconds);
}

std::string Summary::describe_window_ids() const {
  std::vector<std::string> reused;
  for (const auto& [standing, times] : window_ids)
    reused.push_back(fmt::format("{} ({})", printable(standing), counted(times, "crash")));
  return reused.empty() ? "" : fmt::format("Ids that would come again: {}.", join(reused, ", "));
}

}  // namespace recount::torture
