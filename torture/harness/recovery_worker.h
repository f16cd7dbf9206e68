#pragma once

#include <optional>
#include <string>

#include "base/process.h"
#include "torture/oracle/history.h"
#include "torture/targets/target.h"

namespace recount::torture {

// Recovers crash states in a long-lived process, which is replaced when it dies or hangs. Starting
// a process for each state would cost more than the recovery.
class RecoveryWorker {
 public:
  // `data` is a directory that it may overwrite.
  RecoveryWorker(const Target& target, const Settings& settings, std::string data)
      : target_(target), settings_(settings), data_(std::move(data)) {}

  // A recovery that dies or hangs is an observation too. Throws if the fault is the machine's.
  Observation observe(const Tree& files);
  std::string locate_counter(const Tree& files, const std::string& table);

  void follow_to_cores();  // after this thread's have changed

 private:
  struct Response {
    Observation observation;
    std::string location;
    std::string obstacle;

    RECOUNT_FIELDS(observation, location, obstacle)
  };

  Response ask(const Tree& files, const std::optional<std::string>& table);
  Response ask_worker(const Tree& files, const std::optional<std::string>& table);
  Response respond(const std::optional<std::string>& table) const;
  void serve(Channel& channel) const;

  const Target& target_;
  const Settings& settings_;
  const std::string data_;
  std::optional<Child> worker_;
};

bool has_hung(const Observation& observation);

}  // namespace recount::torture
