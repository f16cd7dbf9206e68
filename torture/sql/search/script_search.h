// The search of `recount explore`: one script, crashed everywhere.
//
// The script is first run as it is written, with its own crashes and restarts. That run shows every
// site at which it could be crashed: each pass of a fault point, each position for a kill or a
// power loss and, if asked for, each failing call, damage and event. So the work is known, and
// finite, before any of it is done. --crashes is shared out among the statements, and then among
// the sites of each.

#pragma once

#include "torture/harness/timeline.h"
#include "torture/search/search.h"
#include "torture/sql/search/sql_campaign.h"
#include "torture/sql/search/sql_subject.h"
#include "torture/sql/workload/script_workload.h"

namespace recount::torture {

class ScriptSearch final : public Search {
 public:
  ScriptSearch(const SqlCampaign& campaign, std::vector<sql::ScriptStatement> script);

  void prepare(Deadline deadline, CampaignResult& result) override;
  std::optional<Batch> plan_batch() override;
  std::unique_ptr<Subject> make_subject() const override {
    return std::make_unique<SqlSubject>(campaign_.settings);
  }
  void run(const Batch& batch, Subject& subject, Collector& collector) override;
  void conclude(bool has_run_all, CampaignResult& result) const override;

 private:
  struct Site {
    enum class Kind : uint8_t {
      kill_at_point,
      kill_after_steps,
      kill_inside,
      power_loss,
      failed_call,
      damage,
      event,
      own_ending
    };

    Kind kind = Kind::power_loss;
    size_t generation = 0;
    size_t position = 0;
    uint64_t steps = 0;  // that have begun
    KillPoint kill_point;
    faults::Injection injection;
    EventKind event = EventKind::failover;

    size_t row = 0;  // in the table of statements
    bool is_during = false;
    uint64_t crashes = 1;
    bool is_first_at_position = false;
    uint64_t around = 0;  // the class of the operations on both sides
    uint64_t rank = 0;    // of a further site: the crashes of its kind that are to come first

    bool loses_power() const { return kind == Kind::power_loss; }
    uint64_t group() const;  // the same for crashes that are likely to show the same
  };

  void find_sites(const Generation& generation);
  void note_surprises(const Generation& generation, Extent& extent);
  void share_out_crashes(uint64_t limit);
  void add_events_at(Site site);
  uint64_t keep_first_further_sites(uint64_t room);  // returns their crashes
  void add_further_sites();
  void take_groups_in_turn();
  void put_in_order(const std::vector<size_t>& order);
  void try_site(size_t index, Harness& harness, Collector& collector);

  const SqlCampaign& campaign_;
  ScriptWorkload workload_;
  ScriptBudget budget_;
  bool kills_inside_ = false;
  std::vector<Generation> generations_;
  std::vector<Site> sites_;
  std::vector<Site> further_;    // failed calls, damage and events, until they are among those
  bool has_every_site_ = false;  // the script was run as far as it goes
  bool is_cut_short_ = false;    // by a violation
  bool has_every_state_ = true;  // of those sites

  struct {
    uint64_t did_work = 0;
    uint64_t failed = 0;
    uint64_t failed_unexpectedly = 0;  // with no "#> ERROR" below them
  } answers_;                          // to the script as it is written
  size_t planned_sites_ = 0;
  GenerationCursor cursor_;
};

}  // namespace recount::torture
