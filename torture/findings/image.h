// A crash image is a crash with all that is needed to judge it again on another machine: the files
// that it left, and what the outside world had been told. The rest of it explains.
//
// The listed fields are the members of the image's JSON files, so their names are a format.

#pragma once

#include <string>
#include <vector>

#include "base/error.h"
#include "faults/tree/tree.h"
#include "torture/harness/disk_timeline.h"
#include "torture/harness/intact.h"
#include "torture/harness/timeline.h"
#include "torture/sql/targets/settings.h"

namespace recount::torture {

// A file operation as people see it.
struct TraceLine {
  enum class Kind : uint8_t { data, name, sync, failed_sync };

  static TraceLine of(const TracedOperation& traced);

  Kind kind = Kind::data;
  std::string text;
  std::string path;
  uint64_t event = 0;  // how much of the history came before it
  faults::Fate fate = faults::Fate::durable;

  // What a write says, and the highest id that a crash just after it would not give again.
  std::optional<std::string> holds;
  std::optional<uint64_t> durable;

  std::optional<std::vector<std::string>> stack;  // of a program's latest, innermost first

  RECOUNT_FIELDS(kind, text, path, event, fate, holds, durable, stack)
};

// What came between a program's file operations.
struct Interlude {
  enum class Kind : uint8_t { output, error_output, first_crash };

  Kind kind = Kind::output;
  uint64_t operations_before = 0;
  std::string text;

  RECOUNT_FIELDS(kind, operations_before, text)
};

// An operation that a finding names.
struct Suspect {
  uint64_t operation = 0;          // its index in the trace
  std::vector<std::string> stack;  // with source lines

  RECOUNT_FIELDS(operation, stack)
};

// What was tested, and what was found.
struct CrashRecord {
  Settings settings;
  uint64_t seed = 0;
  Crash crash;
  std::string crash_text;  // "power loss after operation 112, …"
  Verdict verdict;
};

// For a database: the counter of the image's table after recovery.
struct RecoveredCounter {
  std::string recovered;  // "dictionary 38, redo 40, next 41"
  std::optional<uint64_t> next;
};

// For a program: why its check fails, and what would have prevented that.
struct Blame {
  std::string circumstance;        // "the write to f.gz is lost"
  std::vector<std::string> notes;  // the lost operations, with their stacks
  std::string remedy;
  std::vector<Suspect> suspects;
  // The operation that the remedy's syncs go before. Past the last one, it means the last output.
  std::optional<uint64_t> remedy_before;
  // The same for one mistake, however often the program makes it. It is not stored.
  std::optional<std::string> cause;
};

// Those three are one flat object in manifest.json.
struct Manifest : CrashRecord, RecoveredCounter, Blame {
  static constexpr uint64_t kFormatVersion = 2;

  std::vector<std::string> left_out;  // links that lead out of the directory

  // Of a program.
  std::string failed_call;               // "EIO from fsync of f"
  std::optional<std::string> judged_by;  // "--check COMMAND", as replay needs it
  std::vector<Interlude> interludes;     // the latest

  RECOUNT_FIELDS(settings, seed, crash, crash_text, verdict, recovered, next, circumstance, notes,
                 remedy, left_out, failed_call, judged_by, suspects, remedy_before, interludes)
};

struct Image : Manifest {
  History history;  // up to the crash
  std::vector<TraceLine> trace;
  Scenario scenario;
  std::string output;  // what a program had printed
  std::string error_output;
  std::optional<IntactRule> intact;  // if that was its judge
  Tree data;                         // as the crash left it

  // What every subject's has, given a timeline that has ended in that outcome.
  static Image of(const Settings& settings, const Timeline& ended, const Outcome& outcome);

  // The one that the verdict is about, or else the last that a statement named.
  std::string table() const;
};

struct Capture {
  Image image;
  std::optional<Error> error;  // the error that has left it with less than it could have
};

}  // namespace recount::torture
