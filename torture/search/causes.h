// Groups the crashes of a recorded program by their cause.
//
// A mistake is a loss that something later cannot bear: a write that a rename overtakes, or a
// rename that the program reports. So a cause is the class of operations that is lost, the class of
// the moment just before the crash, and how the two are related. Ten thousand appends to a log are
// then a few groups, and the one rename that came before its sync is a group of its own.

#pragma once

#include "torture/harness/timeline.h"

namespace recount::torture {

struct PossibleCause {
  enum class Kind : uint8_t {
    kill,         // after the moment
    torn,         // the moment is a write, and only a part of it survives
    renamed,      // the moment renames or links the very file whose data is lost
    reported,     // the moment is output, and what it may speak of is lost
    overtaken,    // the moment survives, and an earlier operation does not
    last_chance,  // the moment is about to sync what is lost, or is the end
    everything,   // that is unsynced is lost
    all_data,     // is lost, and every name survives
    scattered,    // each class is lost or not, at random
  };

  Kind kind = Kind::kill;
  uint64_t lost = 0;  // 0 where it is no one class
  uint64_t moment = 0;

  friend auto operator<=>(const PossibleCause&, const PossibleCause&) = default;
};

struct CauseGroup {
  struct Crash {
    size_t position = 0;
    std::optional<faults::Inode> file;  // if only its data is lost
  };

  PossibleCause cause;
  uint64_t tier = 0;  // within its kind, lower ones are likelier to show a mistake
  bool loses_data = true;
  std::vector<Crash> crashes;
};

struct Causes {
  std::vector<CauseGroup> groups;
  std::map<faults::Serial, uint64_t> classes;  // of the operations that change something

  // Of the crashes from that position on.
  static Causes of(const Generation& generation, size_t first_position);
};

}  // namespace recount::torture
