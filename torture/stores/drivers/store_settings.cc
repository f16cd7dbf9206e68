#include "torture/stores/drivers/store_settings.h"

#include <algorithm>

#include "base/os/process.h"
#include "base/text.h"
#include "torture/stores/drivers/built_in.h"

namespace recount::torture::stores {
namespace {

struct BuiltIn {
  std::string_view name;
  std::unique_ptr<Driver> (*make)(const Switches&);
  std::vector<std::string> switches;
};

const std::vector<BuiltIn>& all_built_in() {
  static const std::vector<BuiltIn> all{
      {"lmdb", make_lmdb_driver, {"nosync", "nometasync", "writemap", "create_in_place"}},
      {"rocksdb",
       make_rocksdb_driver,
       {"sync", "manual_wal_flush", "disable_wal", "avoid_flush_during_recovery"}}};
  return all;
}

}  // namespace

void Settings::set(const std::string& name, const std::string& value) {
  constexpr auto kValues = std::to_array<Named<bool>>(
      {{false, "0"}, {true, "1"}, {false, "false"}, {true, "true"}, {false, "off"}, {true, "on"}});
  const std::vector<std::string>& valid = find_named("store", target, all_built_in()).switches;
  if (std::count(valid.begin(), valid.end(), to_lower(name)) == 0)
    fail_unknown("setting", name, valid);
  switches[to_lower(name)] = find_named("value", to_lower(value), kValues).value;
}

std::vector<std::string> Settings::flags() const {
  std::vector<std::string> words;
  const auto add = [&](const char* flag, std::string_view value) {
    words.insert(words.end(), {flag, std::string(value)});
  };
  if (is_built_in()) add("--target", target);
  for (const auto& [name, is_on] : switches) add("--set", name + (is_on ? "=1" : "=0"));
  if (file_system != Settings().file_system)
    add("--fs", name_in(faults::kFileSystemNames, file_system));
  if (expects_no_reuse) add("--expect", "no-reuse");
  return words;
}

void Settings::run_driver() const {
  if (!is_built_in()) exec_program({"/bin/sh", "-c", command});
  // LMDB asks for 2 MiB of zeros that it hardly touches, and a new mapping need not be cleared.
  keep_freed_memory(3 << 19);
  Switches on;
  for (const auto& [name, is_on] : switches) {
    if (is_on) on.insert(name);
  }
  find_named("store", target, all_built_in()).make(on)->serve();
}

std::vector<std::string> built_in_stores() {
  std::vector<std::string> names;
  for (const BuiltIn& store : all_built_in()) names.emplace_back(store.name);
  return names;
}

bool is_store(const std::string& target) {
  return target == kUsersDriver ||
         std::any_of(all_built_in().begin(), all_built_in().end(),
                     [&](const BuiltIn& store) { return store.name == target; });
}

}  // namespace recount::torture::stores
