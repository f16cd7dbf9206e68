#pragma once

#include "torture/sql/targets/server.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

// The binary of PostgreSQL on this machine, and the tools beside it.
struct PostgresServer {
  std::string binary;
  Version version;

  // Throws, saying how to install one, if there is none.
  static PostgresServer find(const Settings& settings);

  uint64_t series() const { return version.parts.at(0); }

  // Gives `data` to the account that the server runs as, and returns an empty run directory.
  static std::string prepare(const std::string& data);
  // Runs one of its tools as that account, in the run directory of `data`.
  void run(std::vector<std::string> command, const std::string& data) const;
  void initialise(const std::string& data, bool has_small_segments, bool has_checksums) const;
};

std::unique_ptr<EventHandler> postgres_events(const Target& target, const PostgresServer& server);

// Target::connect_to().
std::unique_ptr<Session> connect_to_postgres(const Surroundings& server);

// Returns once it answers on the socket in `run`.
std::unique_ptr<Instance> start_postgres(const std::vector<std::string>& command, std::string data,
                                         std::string run);

}  // namespace recount::torture
