#include "torture/sql/targets/settings.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {

std::string value_in(const SettingValues& values, const std::string& name,
                     std::string_view otherwise) {
  const auto found = values.find(name);
  return found == values.end() ? std::string(otherwise) : to_lower(found->second);
}

void Settings::take_local_part_from(const Settings& other) {
  server = other.server;
  serve = other.serve;
  setup = other.setup;
  next_server = other.next_server;
  events = other.events;
  own_timeout = other.own_timeout;
  keeps_definitions = other.keeps_definitions;
  in_foreground = other.in_foreground;
  dumps = other.dumps;
  user_sql = other.user_sql;
  installation = other.installation;
}

std::chrono::milliseconds Settings::timeout() const {
  return own_timeout.value_or(std::chrono::seconds(kind().starts_slowly ? 60 : 10));
}

Settings Settings::after_upgrade() const {
  if (next_server.empty())
    fail(Error::Kind::input, "UPGRADE needs --next-server PATH, the server that it starts");
  Settings next = *this;
  next.server = next_server;
  return next;
}

void Settings::add_schema_file(const std::string& path) {
  if (path.find('\n') != std::string::npos)
    fail(Error::Kind::input, "the name of the file has a newline");
  std::vector<std::string> files = schema_files();
  if (std::count(files.begin(), files.end(), path) == 0) files.push_back(path);
  schema = join(files, "\n");
}

std::vector<std::string> Settings::schema_files() const {
  return schema.empty() ? std::vector<std::string>() : split(schema, '\n');
}

SettingValues Settings::in_effect() const {
  if (!effective.empty()) return effective;
  SettingValues given;
  for (const auto& [name, value] : server_settings) given[base_name(name)] = value;
  return given;
}

std::vector<std::string> Settings::keep_harmless_settings() {
  const std::vector<const char*>& harmless = kind().harmless_settings;
  const auto is_words = [](const std::string& text) {
    return to_lower(text).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-, ") ==
           std::string::npos;
  };
  std::vector<std::string> dropped;
  std::erase_if(server_settings, [&](const auto& entry) {
    const auto names_it = [&](const char* glob) {
      const std::string name = base_name(entry.first);
      return matches_glob(glob, name) || glob == name + "=" + entry.second;
    };
    const bool drops = !is_words(entry.first + entry.second) ||
                       std::none_of(harmless.begin(), harmless.end(), names_it);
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
    add("--first-number", given.first_number, usual.first_number);
  }
  if (is_served) add("--policy", engine.policy, "");
  add("--fs", name_in(faults::kFileSystemNames, file_system),
      name_in(faults::kFileSystemNames, kind().usual_file_system));
  for (const std::string& bug : bugs) add("--bug", bug, "");
  for (const auto& [name, value] : server_settings)
    add("--set", fmt::format("{}={}", name, value), "");
  for (const std::string& file : schema_files()) add("--schema", file, "");
  if (expects_no_reuse) add("--expect", std::string("no-reuse"), "");
  return words;
}

}  // namespace recount::torture
