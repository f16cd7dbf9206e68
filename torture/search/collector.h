// Takes the outcomes of one batch: counts them, and captures an image of each new finding.

#pragma once

#include <unordered_set>

#include <functional>
#include <set>

#include "base/random.h"
#include "torture/search/campaign.h"
#include "torture/search/subject.h"
#include "torture/search/tally.h"

namespace recount::torture {

using Depths = std::map<std::string, uint64_t>;  // of examples, by fingerprint

struct Batch {
  uint64_t crashes = 0;
  std::string details;  // for the search's own use

  uint64_t index = 0;
  uint64_t crashes_before = 0;  // in the whole campaign
  Depths with_image;            // the findings that have one

  RECOUNT_FIELDS(crashes, details, index, crashes_before, with_image)
};

struct BatchResult {
  Tally tally;
  std::map<uint64_t, StatementCounts> rows;  // of a script's table, without their text
  std::vector<uint64_t> states;
  std::map<std::string, Blob> images;  // packed, by fingerprint; sent apart from the rest
  std::vector<std::string> notes;
  std::vector<std::string> caveats;
  std::string obstacle;  // why nothing more can be judged

  bool has_failure() const { return tally.verdicts.new_violations() > 0 || tally.unconfirmed; }

  RECOUNT_FIELDS(tally, rows, states, notes, caveats, obstacle)
};

class Collector {
 public:
  // A capture can be the death of a job. So `safeguard` first gets the result as it would stand
  // with the batch's first violation, just as that was found.
  using Safeguard = std::function<void(const BatchResult&)>;

  Collector(Subject& subject, const Campaign& campaign, const Batch& batch, Deadline deadline,
            Safeguard safeguard);

  // At the batch's last crash, the deadline, an interrupt, or a failure unless it keeps going.
  bool is_done() const;
  uint64_t crashes() const { return result_.tally.crashes; }
  const Counts& verdicts() const { return result_.tally.verdicts; }
  uint64_t crashes_left() const { return wanted_ - crashes(); }

  // Judges a crash at the timeline's position, and notes its state as recovered, or as pruned.
  Outcome judge(const Timeline& timeline, CrashState state);
  void note_state(const CrashState& state) { result_.states.push_back(state.hash()); }
  void count(const Timeline& timeline, const Outcome& outcome);

  // Judges that many kinds of damage to what a clean stop has left, where the timeline is. Each is
  // given to `counter`, or else to count().
  using Count = std::function<void(const Outcome&)>;
  void try_damage(const Timeline& stopped, const CrashState& clean, uint64_t states, Random random,
                  const Count& counter = {});

  void note(const std::string& text) { result_.notes.push_back(text); }
  void warn(const std::string& text);  // of what weakens the verdict

  // The search adds each recording and each position that it tries, in one batch only.
  Coverage& coverage() { return result_.tally.coverage; }

  // As count(), and in that row of a script's table too.
  void count_in_row(uint64_t row, bool is_during, const Timeline& timeline, const Outcome& outcome);

  // For the subject, as it examines a failure. It ends with one of the last three.
  Deadline deadline() const { return deadline_; }
  bool has_any_image() const { return !with_image_.empty(); }
  bool wants_image_of(const Cause& cause) const;  // for the failure that is being examined
  // Then a failure must not go unexplained for want of time, since it may be one of those.
  bool has_known_causes() const { return !campaign_.known.empty(); }
  void safeguard(const Timeline& timeline, const Outcome& outcome);
  void add_verdict(const Crash& crash, const Verdict& verdict, const Cause& cause);  // no image
  void add_capture(const Outcome& outcome, Capture captured);
  void add_unconfirmed(const Timeline& timeline, const Outcome& outcome);

  BatchResult take();

 private:
  bool is_known(const Cause& cause) const {
    return campaign_.known.contains(cause.fingerprint) && cause.name != Cause::kUnexplained;
  }
  void count_damage(const Timeline& timeline, const Outcome& outcome);
  void confirm_on_real_disk(Image& image, const TriedCrash& crash);
  void add_unconfirmed_of_other_work();  // which has no state to show
  void describe(BatchResult& result, Finding& finding, Polymorphic<Image> image) const;
  void add_finding(BatchResult& result, const Outcome& outcome, Polymorphic<Image> image) const;

  Subject& subject_;
  const Campaign& campaign_;
  const uint64_t wanted_;
  const Deadline deadline_;
  const Safeguard safeguard_;
  Depths with_image_;
  uint64_t depth_ = 0;  // of the failure that is being examined
  std::unordered_set<uint64_t> recovered_;
  std::unordered_set<uint64_t> pruned_;
  BatchResult result_;
};

}  // namespace recount::torture
