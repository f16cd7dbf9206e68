// A *cause* is what all the crashes of one finding have in common: the smallest loss, or the place
// of the kill, together with the kind of failure. One fix mends them all.
//
// Users keep fingerprints in files of known findings. So a name holds nothing that differs between
// seeds, machines or builds of the program, and its wording is a format that tests pin.

#pragma once

#include <map>
#include <string>

#include "torture/harness/timeline.h"

namespace recount::torture {

struct Cause {
  static constexpr size_t kFingerprintDigits = 12;

  std::string name;   // "unsynced wal/#.log"
  std::string title;  // the same for people; empty if the verdict's message says it best
  std::string fingerprint;

  static Cause of(const Verdict& verdict, std::string name, std::string title = "");
  static Cause named_by(const Verdict& verdict) { return of(verdict, verdict.cause); }
  // It is one cause whichever rules it breaks, as a missing sync is.
  static Cause of_any_rule(std::string name, std::string title);
  // Its trials have failed, or run out. Any fault could be behind it, so it is never accepted.
  static Cause unexplained(const Verdict& verdict) {
    return of(verdict, std::string(kUnexplained));
  }
  static constexpr std::string_view kUnexplained = "unexplained";

  RECOUNT_FIELDS(name, title, fingerprint)
};

// It ends the name of a cause that needs no loss now, in a directory that has had another crash.
constexpr std::string_view kAfterEarlierCrash = ", after an earlier crash";

// "a write to FILE", "the removal of FILE". The names of causes hold these words.
std::string describe_change(const faults::Operation& operation, const std::string& file);

// Equal for the operations that one line of one build makes on files of like names, in any run.
uint64_t likeness_of(const faults::Operation& operation);

// Spares the trials for a failure that looks just like one whose cause was found: it has failed in
// the same way, at a like moment, and has lost like operations. Looks can deceive, so the second,
// fourth, eighth and so on of each look get their trials all the same.
class SeenCauses {
 public:
  // `more` is whatever else the subject tells its causes apart by.
  static uint64_t look_of(const Timeline& timeline, const Outcome& outcome,
                          std::string_view more = "");

  const Cause* recall(uint64_t look);  // null if it needs trials
  void note(uint64_t look, const Cause& cause);

 private:
  struct Seen {
    Cause cause;
    uint64_t count = 1;
    bool has_deceived = false;
  };

  std::map<uint64_t, Seen> seen_;
};

}  // namespace recount::torture
