// A crash image is a crash with all that is needed to judge it again on another machine: the files
// that it left, and what the outside world had been told. The rest of it explains.
//
// The listed fields are the members of the image's JSON files, so their names are a format.

#pragma once

#include <string>
#include <vector>

#include "base/tree.h"
#include "torture/harness/disk_timeline.h"
#include "torture/harness/programs/intact.h"
#include "torture/targets/settings.h"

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

  RECOUNT_FIELDS(kind, text, path, event, fate, holds, durable)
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

  RECOUNT_FIELDS(settings, seed, crash, crash_text, verdict, recovered, next, circumstance, notes,
                 remedy, left_out, failed_call, judged_by)
};

struct Image : Manifest {
  History history;  // up to the crash
  std::vector<TraceLine> trace;
  Scenario scenario;
  std::string output;  // what a program had printed
  std::string error_output;
  std::optional<IntactRule> intact;  // if that was its judge
  Tree data;                         // as the crash left it

  // The one that the verdict is about, or else the last that a statement named.
  std::string table() const;
};

}  // namespace recount::torture
