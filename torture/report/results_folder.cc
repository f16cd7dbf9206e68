#include "torture/report/results_folder.h"

#include <unistd.h>

#include "base/error.h"
#include "base/file.h"
#include "torture/report/json.h"

namespace recount::torture {
namespace {

std::string summary_path(const std::string& folder) { return join_path(folder, "summary.json"); }
std::string states_path(const std::string& folder) { return join_path(folder, "states.bin"); }

}  // namespace

void save_summary(const std::string& folder, const Summary& summary, const StateCounter& states) {
  if (summary.shard) stage_file(states_path(folder), with_checksum(encode(states)));
  stage_file(summary_path(folder), to_json_text(summary));
}

void forget_summary(const std::string& folder) {
  for (const std::string& path : {summary_path(folder), states_path(folder)})
    ::unlink(path.c_str());
}

bool has_summary(const std::string& folder) { return exists(summary_path(folder)); }

Summary load_summary(const std::string& folder) {
  const std::string path = summary_path(folder);
  Summary summary;
  from_json_text(read_file(path), path, summary);
  const Shard shard = summary.shard.value_or(Shard());
  if (!shard.is_valid()) fail(Error::Kind::input, "{}: there is no shard {}", path, shard.name());
  for (Finding& finding : summary.findings) {
    if (finding.image.empty()) continue;
    finding.image = join_path(folder, finding.image.substr(finding.image.rfind('/') + 1));
  }
  return summary;
}

std::optional<StateCounter> load_states(const std::string& folder) {
  const std::string path = states_path(folder);
  if (!exists(path)) return std::nullopt;
  const std::string bytes = read_file(path);
  const std::optional<std::string_view> body = verified(bytes);
  if (!body) fail(Error::Kind::damage, "{} is damaged: wrong checksum", path);
  return decode<StateCounter>(*body);
}

}  // namespace recount::torture
