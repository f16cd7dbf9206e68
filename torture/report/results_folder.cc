#include "torture/report/results_folder.h"

#include <unistd.h>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "faults/tree/blob_file.h"
#include "torture/report/json.h"

namespace recount::torture {
namespace {

std::string summary_path(const std::string& folder) { return join_path(folder, "summary.json"); }
std::string states_path(const std::string& folder) { return join_path(folder, "states.bin"); }

}  // namespace

void save_summary(const std::string& folder, const Summary& summary, const StateCounter& states) {
  forget_summary(folder);  // the program may have written a file of that name since
  if (summary.shard) stage_blob(states_path(folder), Blob(with_checksum(encode(states))));
  stage_blob(summary_path(folder), Blob(to_json_text(summary)));
}

void forget_summary(const std::string& folder) {
  const std::string summary = summary_path(folder);
  const std::string states = states_path(folder);
  const auto refuse = [](const std::string& path) {
    fail(Error::Kind::input, "--out: {} was not written by recount; choose another folder", path);
  };
  // Every release has begun its summary so.
  if (exists(summary) &&
      !matches_glob("{\n  \"schema\": [0-9],\n  \"seed\": *", read_file(summary)))
    refuse(summary);
  if (exists(states) && !verified(read_file(states))) refuse(states);
  for (const std::string& path : {summary, states}) ::unlink(path.c_str());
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
