// The search of `explore --driver`: one script, crashed everywhere.
//
// The script is first run as it is written. A fault may also need its crash to come a little
// sooner, and to leave a torn write. So at each crash or restart it *branches*: it also goes on
// from other states that a crash in the last request can leave. With --errors it branches at each
// call on a file too. All of that is recorded before any job starts, so the work is known.

#pragma once

#include "torture/stores/run/crashes.h"
#include "torture/stores/run/store_script.h"
#include "torture/stores/search/store_subject.h"

namespace recount::torture::stores {

class ScriptSearch final : public StoreSearch {
 public:
  ScriptSearch(const Campaign& campaign, Settings settings, Script script);

  void prepare(Deadline deadline, CampaignResult& result) override;
  std::optional<Batch> plan_batch() override;
  void run(const Batch& batch, Subject& subject, Collector& collector) override;
  void conclude(bool has_run_all, CampaignResult& result) const override;

 private:
  struct Site {
    size_t generation = 0;  // among those that were recorded
    size_t position = 0;
    size_t row = 0;  // in the table of statements
    bool is_on_branch = false;
    std::optional<Way> known_to_fail;  // then it is the only way that is tried
    uint64_t crashes = 1;
    bool damages = false;
  };

  void follow_script(Harness& harness, Timeline timeline);
  void branch_at_ending(Harness& harness, size_t index, size_t generation);
  void branch_at_calls(Harness& harness, size_t index, size_t generation);
  void follow_branch(Harness& harness, Timeline timeline, size_t index, Plan plan);
  size_t record(Harness& harness, const Timeline& timeline, size_t index, const Plan& plan,
                bool is_on_branch);
  std::optional<Timeline> go_on(Harness& harness, size_t index, size_t generation, Timeline at,
                                const Way& way);
  size_t row_at(size_t index, const Timeline& timeline) const;
  std::vector<Way> ways_at(const Site& site, const Timeline& timeline) const;
  void share_out_crashes(uint64_t limit);

  const Script script_;
  Deadline deadline_ = kNever;
  std::vector<Generation> generations_;
  std::vector<Site> sites_;
  bool has_every_site_ = false;
  bool is_cut_short_ = false;  // by a violation
  bool has_every_state_ = true;
  size_t planned_sites_ = 0;
  GenerationCursor cursor_;
};

}  // namespace recount::torture::stores
