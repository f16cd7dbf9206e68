// The option files of MySQL and MariaDB.

#include <algorithm>

#include "base/encoding.h"
#include "base/error.h"
#include "base/text.h"
#include "torture/sql/targets/defaults_file.h"

namespace recount::torture {
namespace {

const DefaultsFile::Rules& my_cnf_rules() {
  static const DefaultsFile::Rules all{
      .reach_outside = {"*dir",
                        "*directory",
                        "*directories",
                        "*_path",
                        "*_file",
                        "*_filename",
                        "*_index",
                        "port",
                        "*_port",
                        "*sock*",
                        "*_host",
                        "*address*",
                        "user",
                        "chroot",
                        "daemonize",
                        "*plugin*",
                        "init*",
                        "admin_*",
                        "extra*",
                        "mysqlx*",
                        "ssl*",
                        "tls*",
                        "*secure*",
                        "wsrep*",
                        "*master*",
                        "*slave*",
                        "*replica*",
                        "relay*",
                        "rpl_*",
                        "report_*",
                        "feedback*",
                        "ndb*",
                        "log_error*",
                        "log_basename",
                        "*syslog*",
                        "general_log",
                        "slow_query_log",
                        "log_slow_query",
                        "*encrypt*",
                        "*keyring*",
                        "*key_management*",
                        "*audit*",
                        "federated*",
                        "spider*",
                        "s3*",
                        "language",
                        "networking",
                        "defaults_*"},
      .only_seem_to = {"aria_sync_log_dir", "innodb_adaptive_hash_index"},
      .in_the_way = {"binlog_do_db",
                     "binlog_ignore_db",
                     "*lock_wait_timeout",
                     "wait_timeout",
                     "*read_only",
                     "offline_mode",
                     "innodb_force_recovery",
                     "innodb_dedicated_server",
                     "innodb_buffer_pool_instances",
                     "large_pages",
                     "memlock",
                     "performance_schema*",
                     "max_statement_time",
                     "max_execution_time",
                     "idle_*",
                     "event_scheduler",
                     "grant_tables",
                     "information_schema_stats_expiry",
                     "sql_select_limit",
                     "max_join_size"},
      .sizes = {{"innodb_buffer_pool_size", 1},
                {"innodb_buffer_pool_chunk_size", 1},
                {"innodb_log_file_size", 1},
                {"innodb_redo_log_capacity", 1},
                {"innodb_log_buffer_size", 1},
                {"innodb_autoextend_increment", 1 << 20},
                {"key_buffer_size", 1},
                {"query_cache_size", 1},
                {"aria_pagecache_buffer_size", 1}}};
  return all;
}

std::string_view without_comment(std::string_view line) {
  char quote = 0;
  for (size_t i = 0; i < line.size(); ++i) {
    if (line[i] == '#' && quote == 0) return line.substr(0, i);
    if (line[i] == quote) {
      quote = 0;
    } else if (quote == 0 && (line[i] == '"' || line[i] == '\'')) {
      quote = line[i];
    }
  }
  return line;
}

std::string unquoted(std::string_view value) {
  const bool is_quoted =
      value.size() > 1 && (value[0] == '"' || value[0] == '\'') && value.back() == value[0];
  return std::string(is_quoted ? value.substr(1, value.size() - 2) : value);
}

class Reader {
 public:
  Reader(const std::string& path, const std::vector<std::string>& groups)
      : file_(path), groups_(groups) {
    read(path, 0);
  }
  DefaultsFile take() { return std::move(file_); }

 private:
  void read(const std::string& path, size_t depth) {
    std::optional<std::string> group;
    size_t number = 0;
    for (const std::string& whole : file_.lines_of(path, depth)) {
      ++number;
      const std::string_view line = trim(without_comment(whole));
      if (line.empty() || line[0] == ';') continue;
      if (has_no_break_space(line.substr(0, line.find_first_of("'\""))))
        fail(Error::Kind::input, "{} line {}: {}", path, number, kNoBreakSpaceAdvice);
      if (line.starts_with("!include")) {
        const std::string target(
            trim(line.substr(std::min(line.find_first_of(" \t"), line.size()))));
        for (const std::string& each : file_.included(path, target, ".cnf")) read(each, depth + 1);
      } else if (line[0] == '[' && line.ends_with(']')) {
        group = to_lower(trim(line.substr(1, line.size() - 2)));
      } else if (!group || line[0] == '[') {
        fail(Error::Kind::input, "{} line {}: a group such as [mysqld] has to come before '{}'",
             path, number, printable(abridged(line)));
      } else if (std::count(groups_.begin(), groups_.end(), *group) > 0) {
        add(line);
      }
    }
  }

  void add(std::string_view line) {
    const size_t equals = line.find('=');
    std::string option = to_lower(trim(line.substr(0, equals)));
    std::replace(option.begin(), option.end(), '-', '_');
    if (!option.starts_with("loose_")) option.insert(0, "loose_");
    std::string value =
        equals == std::string_view::npos ? "true" : unquoted(trim(line.substr(equals + 1)));
    const std::string name = base_name(option);
    const bool is_path =
        value.find('/') != std::string::npos || value.find("..") != std::string::npos;
    const bool needs_time_zone_files = name == "default_time_zone" &&
                                       value.find(':') == std::string::npos &&
                                       to_lower(value) != "system";
    // Whether there is a binary log matters, and where it is does not.
    if (option == "loose_log_bin") {
      value = "binlog";
    } else if (!file_.admits(name, value, my_cnf_rules())) {
      return;
    } else if (is_path || needs_time_zone_files) {
      return file_.leave_out(name);
    }
    override_setting(file_.settings, option, value);
  }

  DefaultsFile file_;
  const std::vector<std::string>& groups_;
};

}  // namespace

DefaultsFile read_my_cnf(const std::string& path, const std::vector<std::string>& groups) {
  return Reader(path, groups).take();
}

}  // namespace recount::torture
