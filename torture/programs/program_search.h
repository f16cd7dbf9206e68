// The search of `recount exec`: the program is recorded once, and its crashes, kills too, are taken
// from that recording.
//
// Further kinds of work take turns with that, and each has a short search of its own. With
// --errors, the program runs again with one call failing. At --depth 2, the recovery from a crash
// is recorded, and crashed in its turn. With --generations, the program itself goes on from there.
// With --damage, the files that it has left are damaged.

#pragma once

#include <deque>
#include <set>

#include "torture/programs/leads.h"
#include "torture/programs/program_subject.h"
#include "torture/programs/real_directory.h"
#include "torture/programs/recording_file.h"
#include "torture/programs/reruns.h"
#include "torture/search/schedule.h"
#include "torture/search/search.h"

namespace recount::torture {

class ProgramSearch final : public Search {
 public:
  struct Source {
    std::optional<SavedRecording> saved;  // in place of a run
    std::function<void(const Tree& start, const ProgramRecording& recording)> on_recorded;
    std::string results;      // the folder, which may lie in the program's directory
    std::vector<Lead> leads;  // are followed first
  };

  ProgramSearch(const Campaign& campaign, const ProgramSettings& settings, Source source);

  // Throws if the program changes nothing, or no verdict of its checks could be trusted.
  void prepare(Deadline deadline, CampaignResult& result) override;
  std::optional<Batch> plan_batch() override;
  bool is_between_rounds() const override;
  std::unique_ptr<Subject> make_subject() const override {
    return std::make_unique<ProgramSubject>(settings_);
  }
  void run(const Batch& batch, Subject& subject, Collector& collector) override;
  void conclude(bool has_run_all, CampaignResult& result) const override;

 private:
  // The first wins a tie.
  enum class Work : uint8_t { failed_call, recovery, next_generation, damage, plain };
  struct Order;

  Generation record(ProgramSubject& subject);
  const ProgramRecording& first_run() const {
    return as<ProgramRecording>(*generation_->recording);
  }
  void plan_work();
  std::optional<Order> plan_crashes(uint64_t room);
  Round take_first_crash();
  bool has_more(Work work) const;
  std::optional<Work> next_work() const;

  void carry_out(const Order& order, const Batch& batch, ProgramSubject& subject,
                 Collector& collector);
  void crash_recovery(const Round& round, const Batch& batch, ProgramSubject& subject,
                      Collector& collector);

  const Campaign& campaign_;
  const ProgramSettings& settings_;
  Source source_;
  const uint64_t limit_;
  Deadline deadline_ = kNever;
  std::optional<Generation> generation_;
  Clock::duration running_time_{};
  Precautions precautions_;
  std::optional<Reruns> reruns_;

  std::optional<Schedule> schedule_;
  Round round_;
  size_t planned_picks_ = 0;  // of that round
  bool has_planned_all_picks_ = false;
  std::set<uint64_t> planned_positions_;
  uint64_t planned_batches_ = 0;
  uint64_t planned_causes_ = 0;

  std::deque<std::pair<faults::Injection, uint64_t>> injections_;  // and the crashes of each
  // Of one pick each, whose recoveries are still to be crashed. Kills with equal files can differ
  // in what is unsynced, so those are not taken from the schedule.
  std::deque<Round> first_losses_;
  std::deque<Round> first_kills_;
  uint64_t planned_recoveries_ = 0;
  std::deque<Pick> to_go_on_from_;
  std::map<Work, uint64_t> planned_{{Work::failed_call, 0},
                                    {Work::recovery, 0},
                                    {Work::next_generation, 0},
                                    {Work::damage, 0},
                                    {Work::plain, 0}};  // crashes
  uint64_t planned_in_all_ = 0;

  GenerationCursor cursor_;
};

}  // namespace recount::torture
