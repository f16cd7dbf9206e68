#pragma once

#include <optional>
#include <string_view>

#include "faults/disk/choice.h"
#include "faults/tree/tree.h"
#include "torture/sql/oracle/oracle.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {

struct IntactRule;

// A crash, and the directory that it leaves.
struct CrashState {
  Crash crash;
  std::optional<faults::Choices> choices;  // what survives, where the disk model was asked
  Tree files;
  std::optional<LogSizes> log_sizes;  // that the directory is run with
  mutable std::optional<uint64_t> known_hash;

  uint64_t hash() const { return known_hash ? *known_hash : known_hash.emplace(hash_tree(files)); }
};

// What the outside world had been told when the crash came.
struct Past {
  const Oracle& oracle;  // it has followed the clients' history

  // Of a program.
  std::string_view output;
  std::string_view error_output;
  const IntactRule* intact = nullptr;  // where that is to judge it

  size_t bytes_printed() const { return output.size() + error_output.size(); }
};

struct Judgement {
  Verdict verdict;
  Observation observation;  // if the judge looks at tables
  bool has_hung = false;    // so another try would cost the whole timeout again
};

struct Outcome : CrashState, Judgement {};

}  // namespace recount::torture
