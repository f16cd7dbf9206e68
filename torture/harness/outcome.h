#pragma once

#include <any>
#include <optional>
#include <string_view>

#include "base/polymorphic.h"
#include "faults/disk/choice.h"
#include "faults/tree/tree.h"
#include "torture/harness/recording.h"

namespace recount::torture {

// A crash, and the directory that it leaves.
struct CrashState {
  Crash crash;
  std::optional<faults::Choices> choices;  // what survives, where the disk model was asked
  Tree files;
  mutable std::optional<uint64_t> known_hash;

  uint64_t hash() const { return known_hash ? *known_hash : known_hash.emplace(hash_tree(files)); }
};

struct Judgement {
  Verdict verdict;
  std::any recovered;     // what the subject has seen, for its own later use
  bool has_hung = false;  // so another try would cost the whole timeout again
  std::string said;       // all that the recovery and the check have printed

  // Whether a failure was an error that was reported, or a signal. Only damage asks.
  enum class Trouble : uint8_t { none, error, signal };
  Trouble trouble = Trouble::none;
  std::string_view fate_of_damage;  // "harmless", "reported" or "unnoticed"
};

struct Outcome : CrashState, Judgement {};

// What the outside world had been told when the crash came. Each subject has its own kind, which
// its judge reads. A timeline only feeds it, and copies it.
class Past {
 public:
  Past() = default;
  Past(const Past&) = default;
  Past& operator=(const Past&) = default;
  virtual ~Past() = default;

  virtual void begin(const Recording& /*generation*/) {}
  // Takes in the moment at that index, which is a call, an answer or output.
  virtual void follow(const Recording& generation, size_t index) = 0;
  // Returns whether the next generation is to start with the data that a kill has left unsynced. If
  // not, the kernel gets the time to write it.
  virtual bool end(const Outcome& /*outcome*/) { return false; }

  // It grows with all that is taken in, so of two pasts the larger has promised more.
  virtual uint64_t size() const = 0;
  // The kind of call that has no answer yet, such as "commit".
  virtual std::optional<std::string_view> activity() const { return std::nullopt; }
};

}  // namespace recount::torture
