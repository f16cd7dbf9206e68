#include "torture/sql/targets/defaults_file.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::torture {
namespace {

constexpr std::string_view kOutside = "they name paths, ports, other hosts or commands";
constexpr std::string_view kInTheWay = "recount has to set them itself";
constexpr std::string_view kLarge =
    "they are over 64 MiB, and every crash state would pay for that";
constexpr std::string_view kMissing = "these included files are not on this machine";

bool is_large(const std::string& value, uint64_t plain_unit_bytes) {
  constexpr uint64_t kLargestBytes = uint64_t{64} << 20;
  const size_t digits = std::min(value.find_first_not_of("0123456789"), value.size());
  if (digits == 0) return false;  // such as -1, for which the server chooses
  const std::string suffix = to_lower(trim(std::string_view(value).substr(digits)));
  const size_t power = suffix.empty() ? 0 : std::string_view("bkmgt").find(suffix[0]);
  const std::optional<uint64_t> number = parse_unsigned(value.substr(0, digits));
  if (power == std::string_view::npos) return true;
  return number > kLargestBytes / (suffix.empty() ? plain_unit_bytes : uint64_t{1} << 10 * power);
}

}  // namespace

bool DefaultsFile::admits(const std::string& name, const std::string& value, const Rules& rules) {
  const auto is_among = [&](const std::vector<const char*>& globs) {
    return std::any_of(globs.begin(), globs.end(),
                       [&](const char* glob) { return matches_glob(glob, name); });
  };
  const auto size = rules.sizes.find(name);
  std::string_view reason;
  if (size != rules.sizes.end() && is_large(value, size->second)) reason = kLarge;
  if (is_among(rules.in_the_way)) reason = kInTheWay;
  if (is_among(rules.reach_outside) && !is_among(rules.only_seem_to)) reason = kOutside;
  if (!reason.empty()) left_out_[reason].push_back(name);
  return reason.empty();
}

void DefaultsFile::leave_out(const std::string& name) { left_out_[kOutside].push_back(name); }

std::vector<std::string> DefaultsFile::lines_of(const std::string& path, size_t depth) {
  constexpr size_t kDeepestInclude = 10;
  constexpr uint64_t kLargestBytes = uint64_t{16} << 20;
  if (depth > kDeepestInclude) fail(Error::Kind::input, "{} includes itself", path);
  if (exists(path) && !is_directory(path))
    return split(decode_text(read_file(path, kLargestBytes), path), '\n');
  if (depth == 0) fail(Error::Kind::input, "--defaults-file: there is no file {}", path);
  left_out_[kMissing].push_back(path);
  return {};
}

std::vector<std::string> DefaultsFile::included(const std::string& from, const std::string& target,
                                                std::string_view suffix_in_directory) {
  const std::string path = target.starts_with('/') ? target : join_path(parent_path(from), target);
  if (target.starts_with('/') && exists(path) &&
      !path_below(parent_path(absolute_path(path_)), absolute_path(path)))
    from_elsewhere_.push_back(path);
  if (!is_directory(path)) return {path};
  std::vector<std::string> files;
  for (const std::string& name : list_directory(path)) {
    if (name.ends_with(suffix_in_directory) && !name.starts_with('.'))
      files.push_back(join_path(path, name));
  }
  return files;
}

std::vector<std::string> DefaultsFile::notes() const {
  std::vector<std::string> lines;
  for (auto [reason, names] : left_out_) {
    std::sort(names.begin(), names.end());
    names.erase(std::unique(names.begin(), names.end()), names.end());
    lines.push_back(
        printable(fmt::format("Left out of {}, since {}: {}.", path_, reason, join(names, ", "))));
  }
  if (!from_elsewhere_.empty()) {
    lines.push_back(printable(
        fmt::format("{} includes this machine's own {}.", path_, join(from_elsewhere_, ", "))));
  }
  return lines;
}

void override_setting(SettingValues& settings, const std::string& name, const std::string& value) {
  std::erase_if(settings, [&](const auto& old) { return base_name(old.first) == base_name(name); });
  settings[name] = value;
}

std::string base_name(std::string_view option) {
  std::string name = to_lower(option);
  std::replace(name.begin(), name.end(), '-', '_');
  for (const std::string_view prefix : {"loose_", "skip_", "disable_", "enable_"}) {
    if (name.starts_with(prefix)) name.erase(0, prefix.size());
  }
  return name;
}

}  // namespace recount::torture
