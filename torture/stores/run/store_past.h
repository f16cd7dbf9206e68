#pragma once

#include "torture/harness/timeline.h"
#include "torture/stores/oracle/store_oracle.h"

namespace recount::torture::stores {

struct StoreRecording final : Recording {
  History events;     // by moment; null for an operation
  Verdict objection;  // of the oracle to its last answer, if it has ended by an accident

  std::string describe(size_t index) const override;
};

class StorePast final : public Past {
 public:
  StorePast(Oracle oracle, uint64_t seed) : oracle_(std::move(oracle)), seed_(seed) {}

  void note(const EventPtr& event);
  void follow(const Recording& generation, size_t index) override;
  // A kill leaves the page cache as it is, and no store can count on the kernel to write it.
  bool end(const Outcome& outcome) override;
  uint64_t size() const override { return history_.size(); }
  std::optional<std::string_view> activity() const override;

  const Oracle& oracle() const { return oracle_; }
  const History& history() const { return history_; }
  uint64_t seed() const { return seed_; }                 // that the directory is opened with
  bool has_crashed() const { return !history_.empty(); }  // between generations
  bool was_in_creation(uint64_t events_before) const { return events_before <= end_of_creation_; }

  // Where the generation before was killed, if it was. What was unsynced there still is.
  std::shared_ptr<const Timeline> last_kill;
  RecordingPtr with_failed_call;  // the latest earlier generation whose failed call has come

 private:
  Oracle oracle_;
  uint64_t seed_;
  History history_;
  uint64_t end_of_creation_ = 0;
};

inline const StorePast& past_of(const Timeline& timeline) { return as<StorePast>(timeline.past()); }

// Timeline::end(), with what a store's past keeps of it.
void end_generation(Timeline& timeline, const Outcome& outcome);

// The generation whose failed call came last before this position; null if there is none.
const Recording* last_failed_call(const Timeline& timeline);

}  // namespace recount::torture::stores
