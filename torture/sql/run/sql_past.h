// The SQL subject's own kinds of what a timeline carries: its recording, its past and its
// judgement.

#pragma once

#include "torture/harness/timeline.h"
#include "torture/sql/oracle/oracle.h"
#include "torture/sql/run/recovery_worker.h"
#include "torture/sql/workload/workload.h"

namespace recount::torture {

struct SqlRecording : Recording {
  std::vector<std::shared_ptr<Event>> events;  // for each moment; null for an operation

  std::string describe(size_t index) const override;
  void add(Event event);
  void add(faults::Operation operation);
  const Event* event_at(size_t index) const { return events[index].get(); }
};

inline bool has_stopped_cleanly(const Recording& recording) {
  return recording.ending == Ending::as_planned && recording.crash.point == kCleanStop &&
         !recording.failed_call;
}

// The history of a directory, and the oracle that has followed it.
class SqlPast final : public Past {
 public:
  explicit SqlPast(const Promise& promise) : oracle_(promise) {}

  void start_from(Observation baseline);
  void note(const Event& event);

  void follow(const Recording& generation, size_t index) override;
  bool end(const Outcome& outcome) override;
  uint64_t size() const override { return history_.size(); }
  std::optional<std::string_view> activity() const override;

  const Oracle& oracle() const { return oracle_; }
  const History& history() const { return history_; }
  const Observation& baseline() const { return baseline_; }
  // Whether any witnessed statement in the directory's life has named it, or has changed it.
  bool has_touched(const std::string& table) const { return touched_.contains(table); }

  std::optional<LogSizes> log_sizes;  // that the directory is run with

 private:
  Oracle oracle_;
  History history_;
  Observation baseline_;  // what recovering the generation's first files shows
  std::set<std::string> touched_;
  uint64_t start_step_ = 0;
};

inline const SqlPast& past_of(const Timeline& timeline) { return as<SqlPast>(timeline.past()); }
Progress progress_of(const Timeline& timeline);  // for the workload

Judgement judge_recovery(const Past& past, const Crash& crash, const RecoveryPtr& recovery);
const Observation& observation_of(const Judgement& judgement);

}  // namespace recount::torture
