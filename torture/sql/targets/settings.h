#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "engine/options.h"
#include "engine/sql/syntax/script.h"
#include "faults/disk/disk.h"
#include "torture/sql/targets/catalog.h"
#include "torture/sql/targets/defaults_file.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

struct Installation;

// In lower case.
std::string value_in(const SettingValues& values, const std::string& name,
                     std::string_view otherwise);

struct Dump {
  std::string path;
  std::vector<sql::ScriptStatement> statements;
};

// What a server has to be ready for, where the user has given a dump or a script.
struct UserSql {
  // MySQL's accounts, as 'user'@'host'.
  std::set<std::string> definers;
  std::set<std::string> created_accounts;
  bool replaces_accounts = false;  // a script does, and would lock recount out
};

// What moves the data to another server. run/events.h says how.
enum class EventKind : uint8_t { failover, restore, upgrade };
constexpr auto kEventNames = std::to_array<Named<EventKind>>({{EventKind::failover, "failover"},
                                                              {EventKind::restore, "restore"},
                                                              {EventKind::upgrade, "upgrade"}});

inline EventKind event_named(std::string_view name) {
  return find_named("event", name, kEventNames).value;
}

// What is tested, and how it is judged. An image keeps the listed fields.
struct Settings {
  std::string target{kUsualTarget};
  engine::Options engine;
  std::vector<std::string> bugs;
  SettingValues server_settings;  // from --set and --defaults-file
  uint32_t threads = 1;
  faults::FileSystem file_system = faults::FileSystem::posix;
  bool expects_no_reuse = false;
  bool is_witnessed = false;   // its statements are watched, and not understood
  bool follows_names = false;  // it runs the user's SQL, which may be a migration
  bool is_served = false;      // by a command of the user's
  std::string schema;          // the names of the user's dumps, one on a line

  // What the running server has said: the settings that its promise depends on, and the database
  // that the dump has left in use.
  SettingValues effective;
  std::string database;
  std::vector<std::string> lacks;  // as a Session has it
  // Of each large table, by its label: the id up to which the server digests its rows.
  std::map<std::string, uint64_t> digested;

  // These name something to run, or depend on the machine, so they never come from an image.
  std::string server;
  std::string serve;
  std::string setup;
  std::string next_server;                               // that UPGRADE starts
  std::set<EventKind> events;                            // that may happen
  std::optional<std::chrono::milliseconds> own_timeout;  // if the user has given one
  bool keeps_definitions = false;  // no statement is DDL, so large schemas can take shortcuts
  bool in_foreground = false;      // recover in this very process, for a debugger
  std::vector<std::string> defaults_files;  // until they have been read
  std::shared_ptr<const std::vector<Dump>> dumps;
  std::optional<UserSql> user_sql;  // none if recount makes up every statement
  std::shared_ptr<const Installation> installation;

  void take_local_part_from(const Settings& other);
  std::chrono::milliseconds timeout() const;
  Settings after_upgrade() const;

  void add_schema_file(const std::string& path);  // unless it is there already
  std::vector<std::string> schema_files() const;

  const TargetKind& kind() const { return kind_of_target(target); }

  // Whether each connection keeps to rows of its own.
  bool has_lanes() const { return threads > 1 || (!kind().is_built_in && !is_witnessed); }
  bool has_basic_tables() const { return !kind().is_built_in && !is_witnessed; }  // made beforehand

  // The effective settings. An image of format 1 has none, so there those that were given stand in.
  SettingValues in_effect() const;
  // For those of an image: drops any that could name a file or a program, and returns their names.
  std::vector<std::string> keep_harmless_settings();

  // The flags that give these settings, as far as they differ from the defaults.
  std::vector<std::string> flags() const;

  RECOUNT_FIELDS(target, engine, bugs, server_settings, threads, file_system, expects_no_reuse,
                 is_witnessed, schema, effective, database, follows_names, is_served, lacks,
                 digested)
};

}  // namespace recount::torture
