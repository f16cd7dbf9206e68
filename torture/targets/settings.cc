#include "torture/targets/settings.h"

#include "base/error.h"

namespace recount::torture {

std::vector<std::string> Settings::flags() const {
  std::vector<std::string> words;
  const auto add = [&](const char* flag, const auto& value, const auto& usual) {
    if (value != usual) words.insert(words.end(), {flag, fmt::format("{}", value)});
  };
  add("--target", target, "engine");
  if (target == "engine") {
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
  const bool ext4 = file_system == faults::FileSystem::ext4;
  if (ext4 == (target == "engine")) add("--fs", std::string(ext4 ? "ext4" : "posix"), "");
  for (const std::string& bug : bugs) add("--bug", bug, "");
  for (const auto& [name, value] : server_settings)
    add("--set", fmt::format("{}={}", name, value), "");
  if (expects_no_reuse) add("--expect", std::string("no-reuse"), "");
  return words;
}

}  // namespace recount::torture
