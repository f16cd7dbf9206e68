#pragma once

#include "torture/search/campaign.h"
#include "torture/search/state_counter.h"
#include "torture/search/tally.h"

namespace recount::torture {

// What a run was about.
struct Tested {
  uint64_t seed = 0;
  std::string target;
  std::string promise;
  std::vector<std::string> options;
  std::optional<Shard> shard;
  std::string file_system;
  std::optional<std::vector<Rule>> rules;  // that a program is judged by

  static Tested of(const Campaign& campaign);
};

// How far a run has got, and so how much its verdicts are worth.
struct Extent {
  double seconds = 0;
  uint64_t states = 0;
  bool states_estimated = false;
  bool exhaustive = false;
  bool interrupted = false;
  std::vector<std::string> unreached;
  std::optional<std::vector<StatementCounts>> statements;
  std::optional<std::string> obstacle;  // why it could not go on
  std::vector<std::string> notes;
  std::vector<std::string> caveats;  // why its verdicts may mean less than they seem to

  void warn(const std::string& text);  // as a note and as a caveat
  // Each is kept once.
  void add_remarks(const std::vector<std::string>& more_notes,
                   const std::vector<std::string>& more_caveats);

  void count_states(StateCounter& counter, uint64_t crashes);
  void drop_empty_statements();
};

struct CampaignResult {
  Tested tested;
  Tally tally;
  Extent extent;
  StateCounter states;
  std::map<std::string, Blob> images;  // packed, by the key of their finding

  // For a search through one recorded run. A shard is never exhaustive by itself.
  void note_coverage(bool is_exhaustive, uint64_t digest);
};

}  // namespace recount::torture
