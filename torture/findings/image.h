// A crash image is a crash with all that is needed to judge it again on another machine: the files
// that it left, and what the outside world had been told. The rest of it explains.
//
// The listed fields are the members of the image's JSON files, so their names are a format.

#pragma once

#include <string>
#include <vector>

#include "base/error.h"
#include "faults/tree/tree.h"
#include "torture/findings/cause.h"
#include "torture/findings/story.h"
#include "torture/findings/trials.h"
#include "torture/harness/timeline.h"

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

// An operation that a finding names.
struct Suspect {
  uint64_t operation = 0;          // its index in the trace
  std::vector<std::string> stack;  // with source lines

  RECOUNT_FIELDS(operation, stack)
};

// Why the state fails, and what would have prevented that.
struct Blame {
  std::string circumstance;        // "the write to f.gz is lost"
  std::vector<std::string> notes;  // the lost operations, with their stacks
  std::string remedy;
  std::vector<Suspect> suspects;
  // The operation that the remedy's syncs go before. Past the last one, it means the last output.
  std::optional<uint64_t> remedy_before;
  bool needs_disk_cache = false;
  std::optional<Cause> cause;  // none in the images of earlier releases
};

// What real file systems have said of a finding.
struct Confirmation {
  bool is_confirmed = false;
  std::string text;  // "confirmed on ext4, Linux 7.3"

  RECOUNT_FIELDS(is_confirmed, text)
};

// Those members of manifest.json that every image has.
struct Manifest : Blame {
  static constexpr uint64_t kFormatVersion = 3;  // the newest

  uint64_t seed = 0;
  Crash crash;
  std::string crash_text;  // "power loss after operation 112, …"
  Verdict verdict;
  std::string recovered;                  // "dictionary 38, redo 40, next 41"
  std::vector<std::string> left_out;      // links that lead out of the directory
  std::string failed_call;                // "EIO from fsync of f"
  std::optional<std::string> last_point;  // of a program's own, that it had passed
  std::optional<Confirmation> confirmation;

  RECOUNT_FIELDS(seed, crash, crash_text, verdict, recovered, circumstance, notes, remedy, left_out,
                 failed_call, suspects, remedy_before, needs_disk_cache, confirmation, cause,
                 last_point)
};

// Each subject derives its own kind, with its settings and its past.
struct Image : Manifest {
  Image() = default;
  Image(const Image&) = default;
  Image(Image&&) = default;
  Image& operator=(const Image&) = default;
  Image& operator=(Image&&) = default;
  virtual ~Image() = default;

  std::vector<TraceLine> trace;
  Scenario scenario;
  Tree data;              // as the crash left it
  std::string said;       // as in its judgement
  std::string file_name;  // once unpacked: "no-reuse-7f3a9c.tar.zst", the same for the same finding

  void forget_proofs();  // which were of another verdict than it has now
  Cause cause_or_verdicts() const { return cause.value_or(Cause::named_by(verdict)); }

  // Fills in what every kind has, for a crash at the timeline's position. Returns the timeline as
  // that crash has ended it.
  Timeline take(Timeline timeline, const Outcome& outcome);
  Beat beat_of(size_t operation) const;  // with no lane yet

  // The oldest whose readers can take it.
  virtual uint64_t format_version() const { return crash.damage ? kFormatVersion : 2; }
  // The subject's entries of the archive. Its manifest.json has its own members only.
  virtual std::map<std::string, std::string> own_entries() const = 0;
  virtual void read_own_entries(const Tree& archive) = 0;

  virtual std::vector<std::string> flags() const = 0;  // that give its settings
  virtual std::string replay_needs() const = 0;        // options, such as "--check COMMAND"
  virtual Story story() const = 0;
  // The size of the past when the power was last lost, before this crash.
  virtual uint64_t last_power_loss() const { return 0; }
  virtual std::string describe_data() const { return ""; }  // if the subject can decode its files
};

// What has come of examining a failure.
struct Capture {
  Polymorphic<Image> image;
  std::optional<Error> error;       // the error that has left it with less than it could have
  std::optional<TriedCrash> crash;  // as the image has it, if the disk model was asked
};

}  // namespace recount::torture
