// What the user's commands are given besides a directory: a socket's path, a port, and files.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/file.h"

namespace recount::torture {

// Of one run of a program, or of one look at a crash state.
struct Surroundings {
  std::string data;
  std::string socket;
  uint16_t port = 0;
  std::string folder;  // for recount's own files
  std::string crash;   // of a crash state: "kill", "power" or "damage"
  uint64_t generation = 1;

  bool is_crash_state() const { return !crash.empty(); }
  std::string path(std::string_view name) const { return join_path(folder, name); }
  std::string output_path() const { return path("output"); }
  std::string earlier_output_path() const { return path("earlier-output"); }
  std::string error_output_path() const { return path("stderr"); }

  std::vector<std::string> variables() const;    // "RECOUNT_DATA=…"
  std::vector<std::string> environment() const;  // this process's, with those

  RECOUNT_FIELDS(data, socket, port, folder, crash, generation)
};

// No two of these, in any process, give the same socket or port.
class Workplace {
 public:
  explicit Workplace(std::string folder);
  Workplace(const Workplace&) = delete;
  Workplace& operator=(const Workplace&) = delete;
  ~Workplace();

  const std::string& folder() const { return folder_; }

  // With nothing at the socket's path, and nothing on the port.
  Surroundings around(std::string data);

 private:
  void claim_a_port();

  const std::string folder_;
  std::optional<std::string> short_folder_;  // for the socket, if the other's path is too long
  uint16_t port_ = 0;
  Descriptor claim_;
};

}  // namespace recount::torture
