// PostgreSQL's configuration files.

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "torture/sql/targets/defaults_file.h"

namespace recount::torture {
namespace {

const DefaultsFile::Rules& conf_rules() {
  static const DefaultsFile::Rules all{
      .reach_outside = {"*_directory",
                        "*_file",
                        "*_keyfile",
                        "*_command",
                        "*_library",
                        "*_libraries",
                        "dynamic_library_path",
                        "extension_*",
                        "*_tablespace*",
                        "listen_addresses",
                        "port",
                        "unix_socket_*",
                        "ssl*",
                        "bonjour*",
                        "primary_*",
                        "synchronous_standby_names",
                        "synchronized_standby_slots",
                        "archive_*",
                        "recovery_target*",
                        "log_destination",
                        "logging_collector",
                        "log_filename",
                        "syslog_*",
                        "jit_provider"},
      // A locale may be missing here, and the server's messages are read in English.
      .in_the_way = {"lc_*", "huge_pages", "*shared_memory_type", "statement_timeout",
                     "lock_timeout", "transaction_timeout", "idle_*",
                     "default_transaction_read_only", "restart_after_crash",
                     "session_replication_role", "log_min_messages"},
      .sizes = {{"shared_buffers", 8192},
                {"wal_buffers", 8192},
                {"min_wal_size", 1 << 20},
                {"max_wal_size", 1 << 20},
                {"wal_keep_size", 1 << 20}}};
  return all;
}

// Nothing if a quote is not closed, or more than a comment follows the value.
std::optional<std::string> parse_value(std::string_view text) {
  std::string value;
  size_t end = std::min(text.find_first_of(" \t#"), text.size());
  if (text.starts_with('\'')) {
    for (end = 1; end < text.size() && (text[end] != '\'' || text.substr(end, 2) == "''"); ++end) {
      if ((text[end] == '\'' || text[end] == '\\') && end + 1 < text.size()) ++end;
      value += text[end];
    }
    if (end++ == text.size()) return std::nullopt;
  } else {
    value = text.substr(0, end);
  }
  const std::string_view rest = trim(text.substr(end));
  return end > 0 && (rest.empty() || rest[0] == '#') ? std::optional(value) : std::nullopt;
}

void read(DefaultsFile& file, const std::string& path, size_t depth) {
  size_t number = 0;
  for (const std::string& whole : file.lines_of(path, depth)) {
    ++number;
    const std::string_view line = trim(whole);
    if (line.empty() || line[0] == '#') continue;
    if (has_no_break_space(line.substr(0, line.find_first_of("#'"))))
      fail(Error::Kind::input, "{} line {}: {}", path, number, kNoBreakSpaceAdvice);
    const size_t end = std::min(line.find_first_of(" \t="), line.size());
    const std::string name = to_lower(line.substr(0, end));
    const std::string_view rest = trim(line.substr(end));
    const std::optional<std::string> value =
        parse_value(trim(rest.substr(rest.starts_with('=') ? 1 : 0)));
    if (!value || name.empty() ||
        name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.") != std::string::npos) {
      fail(Error::Kind::input, "{} line {}: '{}' is not of the form name = value", path, number,
           printable(abridged(line)));
    }
    if (name == "include" || name == "include_if_exists" || name == "include_dir") {
      for (const std::string& each : file.included(path, *value, ".conf"))
        read(file, each, depth + 1);
    } else if (file.admits(name, *value, conf_rules())) {
      file.settings[name] = *value;
    }
  }
}

}  // namespace

DefaultsFile read_postgresql_conf(const std::string& path) {
  DefaultsFile file(path);
  read(file, path, 0);
  // ALTER SYSTEM writes this one, and the server reads it last.
  if (const std::string altered = join_path(parent_path(path), "postgresql.auto.conf");
      exists(altered))
    read(file, altered, 0);
  return file;
}

}  // namespace recount::torture
