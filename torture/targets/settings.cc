#include "torture/targets/settings.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {
namespace {

std::string canonical(std::string_view name) {
  std::string text = to_lower(name);
  std::replace(text.begin(), text.end(), '-', '_');
  return text;
}

}  // namespace

void Settings::take_local_part_from(const Settings& other) {
  server = other.server;
  program = other.program;
  check = other.check;
  timeout = other.timeout;
  in_foreground = other.in_foreground;
}

std::string Settings::server_setting(std::string_view name, std::string_view otherwise) const {
  for (const auto& [given, value] : server_settings) {
    if (canonical(given) == name) return to_lower(value);
  }
  return std::string(otherwise);
}

std::vector<std::string> Settings::keep_harmless_settings() {
  const std::vector<std::string_view>& harmless = kind().harmless_settings;
  std::vector<std::string> dropped;
  std::erase_if(server_settings, [&](const auto& entry) {
    const bool is_word =
        canonical(entry.second).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") ==
        std::string::npos;
    const bool drops =
        !is_word || std::count(harmless.begin(), harmless.end(), canonical(entry.first)) == 0;
    if (drops) dropped.push_back(entry.first);
    return drops;
  });
  return dropped;
}

std::vector<std::string> Settings::flags() const {
  std::vector<std::string> words;
  const auto add = [&](const char* flag, const auto& value, const auto& usual) {
    if (value != usual) words.insert(words.end(), {flag, fmt::format("{}", value)});
  };
  add("--target", target, kUsualTarget);
  if (kind().is_built_in) {
    const engine::Options given = engine.resolved();
    const engine::Options first = engine::Options().resolved();
    const engine::Options usual = engine::Options{.policy = given.policy}.resolved();
    add("--dictionary", given.dictionary, first.dictionary);
    add("--policy", given.policy, first.policy);
    add("--lock-mode", static_cast<int>(*given.lock_mode), static_cast<int>(*usual.lock_mode));
    add("--flush-at-commit", static_cast<int>(given.flush_at_commit),
        static_cast<int>(usual.flush_at_commit));
    add("--interval", *given.interval, *usual.interval);
    add("--segment-bytes", given.segment_bytes, usual.segment_bytes);
    add("--checkpoint-bytes", given.checkpoint_bytes, usual.checkpoint_bytes);
  }
  add("--fs", name_in(faults::kFileSystemNames, file_system),
      name_in(faults::kFileSystemNames, kind().usual_file_system));
  for (const std::string& bug : bugs) add("--bug", bug, "");
  for (const auto& [name, value] : server_settings)
    add("--set", fmt::format("{}={}", name, value), "");
  if (expects_no_reuse) add("--expect", std::string("no-reuse"), "");
  return words;
}

}  // namespace recount::torture
