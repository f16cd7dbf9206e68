// A server's configuration file as people have it, cut down to what a private copy may use.

#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace recount::torture {

using SettingValues = std::map<std::string, std::string>;

class DefaultsFile {
 public:
  // The names are globs.
  struct Rules {
    std::vector<const char*> reach_outside;  // paths, ports, other hosts and commands
    std::vector<const char*> only_seem_to;   // by their names
    std::vector<const char*> in_the_way;     // of a client that watches every statement
    std::map<std::string, uint64_t> sizes;   // kept only if small; the bytes in a plain number
  };

  explicit DefaultsFile(std::string path) : path_(std::move(path)) {}

  // Returns whether the rules keep it; if not, that is noted.
  bool admits(const std::string& name, const std::string& value, const Rules& rules);
  void leave_out(const std::string& name);  // as one that reaches outside

  // The lines of the file, or of one that it includes. Nothing, with a note, if such a one is not
  // on this machine.
  std::vector<std::string> lines_of(const std::string& path, size_t depth);
  // What an include in the file `from` stands for; of a directory, those with that suffix.
  std::vector<std::string> included(const std::string& from, const std::string& target,
                                    std::string_view suffix_in_directory);

  std::vector<std::string> notes() const;

  SettingValues settings;

 private:
  std::string path_;
  // Includes that a copy of the file would not bring along.
  std::vector<std::string> from_elsewhere_;
  std::map<std::string_view, std::vector<std::string>> left_out_;  // by the reason
};

// In a MySQL option's name, dashes are underscores, and prefixes such as loose- and skip- go.
std::string base_name(std::string_view option);

// Replaces what `settings` has for that one, however it is spelled there.
void override_setting(SettingValues& settings, const std::string& name, const std::string& value);

// Each name gets the prefix loose_, since a file is often meant for several versions.
DefaultsFile read_my_cnf(const std::string& path, const std::vector<std::string>& groups);
DefaultsFile read_postgresql_conf(const std::string& path);

}  // namespace recount::torture
