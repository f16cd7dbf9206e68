// What a run is asked to do, and what it comes to.

#pragma once

#include <chrono>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "faults/disk/guarantees.h"
#include "torture/findings/image.h"
#include "torture/search/state_counter.h"
#include "torture/search/tally.h"

namespace recount::torture {

struct Shard {
  uint64_t index = 1;
  uint64_t count = 1;

  // Where each shard records the run that it crashes: a digest of that, since shards add up only if
  // they have recorded the same; and whether this one has done its part of all the states there
  // are.
  std::optional<std::string> digest;
  std::optional<bool> exhaustive;

  bool is_valid() const { return index >= 1 && index <= count && count <= 1'000'000; }
  std::string name() const { return std::to_string(index) + "/" + std::to_string(count); }
  RECOUNT_FIELDS(index, count, digest, exhaustive)
};

// What a run is asked to do, whatever its subject.
struct Campaign {
  uint64_t seed = 0;
  bool kills = true;
  bool power = true;
  bool errors = false;
  faults::CallPatterns only_failing;  // what --fail has narrowed that to
  bool damages = false;
  uint64_t depth = 1;        // 2: recoveries are crashed too
  uint64_t generations = 1;  // of a program
  std::string point_glob;    // empty: every point, and power loss anywhere

  std::optional<uint64_t> crashes;
  std::optional<std::chrono::milliseconds> time;
  uint64_t jobs = 1;
  std::optional<Shard> shard;
  bool keeps_going = false;
  std::set<std::string> known;                  // the fingerprints of violations that are accepted
  std::vector<faults::FileSystem> confirms_on;  // real ones, for each finding of a power loss
  bool prunes = false;  // a state whose recovery is known from another is not recovered

  faults::CallPatterns failing() const;  // none without `errors`
};

// What a run was about.
struct Tested {
  uint64_t seed = 0;
  std::string target;
  std::string promise;
  std::vector<std::string> options;  // with the seed, they decide which crashes are tried
  std::optional<Shard> shard;
  std::string file_system;
  std::optional<std::vector<Rule>> rules;  // that a program or a store is judged by

  // Given the subject's own flags. The subject adds its target, and its promise or its rules.
  static Tested of(const Campaign& campaign, std::vector<std::string> flags,
                   faults::FileSystem file_system);
};

// How far a run has got, and so how much its verdicts are worth.
struct Extent {
  double seconds = 0;
  uint64_t states = 0;
  bool states_estimated = false;
  bool exhaustive = false;
  bool interrupted = false;
  std::vector<std::string> unreached;
  std::vector<std::string> known_not_met;  // fingerprints
  std::optional<std::vector<StatementCounts>> statements;
  std::optional<std::string> obstacle;  // why it could not go on
  std::vector<std::string> notes;
  std::vector<std::string> caveats;  // why its verdicts may mean less than they seem to

  void warn(const std::string& text);  // as a note and as a caveat
  // Each is kept once.
  void add_remarks(const std::vector<std::string>& more_notes,
                   const std::vector<std::string>& more_caveats);

  // Replaces them, and the note that names them.
  void set_known_not_met(std::vector<std::string> fingerprints);

  void count_states(StateCounter& counter, uint64_t crashes);
  void drop_empty_statements();
};

struct CampaignResult {
  Tested tested;
  Tally tally;
  Extent extent;
  StateCounter states;
  std::map<std::string, Blob> images;  // packed, by fingerprint

  // For a search through one recorded run. A shard is never exhaustive by itself.
  void note_coverage(bool is_exhaustive, uint64_t digest);
  // For a script that has ended early, at a violation. Only a known one lets the run pass.
  void note_script_cut_short();
};

}  // namespace recount::torture
