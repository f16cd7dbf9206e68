#include "torture/search/campaign.h"

#include <malloc.h>

#include <list>

#include "base/text.h"
#include "engine/policy.h"
#include "torture/harness/kill_points.h"

namespace recount::torture {
namespace {

constexpr uint64_t kGrowingBatches = 12;

void serve_batches(const Campaign& campaign, Deadline deadline, Channel& channel) {
  // LMDB asks for megabytes that it hardly touches. Taken from the heap, they would be cleared in
  // every generation, at a page fault for each page.
  ::mallopt(M_MMAP_THRESHOLD, 512 << 10);
  std::optional<Harness> harness;
  while (const std::optional<std::string> order = channel.receive_patiently()) {
    if (order->empty()) return;
    BatchResult result;
    try {
      if (!harness) harness.emplace(campaign.settings);
      result = run_batch(*harness, campaign, decode<BatchOrder>(*order), deadline);
    } catch (const Error& error) {
      result.obstacle = error.what();
    }
    channel.send(encode(result));
  }
}

class Supervisor {
 public:
  Supervisor(const Campaign& campaign, const std::function<void(const Summary&)>& on_progress)
      : campaign_(campaign),
        on_progress_(on_progress),
        traits_(make_target(campaign.settings)->traits()),
        shard_(campaign.shard.value_or(Shard())),
        deadline_(campaign.time ? started_ + *campaign.time : kNever),
        next_order_(shard_.index - 1),
        next_merge_(next_order_) {
    result_.summary = {.seed = campaign.seed,
                       .target = traits_.description,
                       .promise = traits_.window,
                       .options = campaign.flags(),
                       .shard = campaign.shard};
  }

  CampaignResult run() {
    const std::vector<std::string> points = campaign_.points();
    for (uint64_t i = 0; i < campaign_.jobs && has_work(); ++i) {
      assign(jobs_.emplace_back(
          [this](Channel& channel) { serve_batches(campaign_, deadline_, channel); }));
    }
    while (!busy_.empty()) collect();
    for (Child& job : jobs_) job.channel().send("");
    // The end of its channel comes after a job has cleared its scratch directory.
    for (Child& job : jobs_) job.channel().receive_patiently();

    Summary& summary = result_.summary;
    summary.interrupted = interrupted();
    summary.count_states(result_.states);
    for (const std::string& point : points) {
      if (campaign_.kills && !summary.points.contains(point)) summary.unreached.push_back(point);
    }
    return std::move(result_);
  }

 private:
  bool has_work() const {
    const bool wanted =
        !campaign_.crashes || campaign_.crashes_before(next_order_, traits_) < *campaign_.crashes;
    return wanted && !ending_ && Clock::now() < deadline_ && !interrupted();
  }

  void assign(Child& job) {
    BatchOrder order{.index = next_order_, .crashes = campaign_.batch_size(next_order_, traits_)};
    if (campaign_.crashes)
      order.crashes = std::min(order.crashes,
                               *campaign_.crashes - campaign_.crashes_before(order.index, traits_));
    for (const Finding& finding : result_.summary.findings) order.known.push_back(finding.key());
    job.channel().send(encode(order));
    busy_.emplace_back(&job, order.index);
    next_order_ += shard_.count;
  }

  void collect() {
    std::vector<int> fds;
    for (const auto& entry : busy_) fds.push_back(entry.first->channel().fd());
    // After an interrupt every job answers soon, so any of them will do.
    const auto ready =
        busy_.begin() + static_cast<ptrdiff_t>(wait_readable(fds, kNever).value_or(0));
    const auto [job, index] = *ready;
    busy_.erase(ready);
    const std::optional<std::string> answer = job->channel().receive_patiently();
    BatchResult& batch = finished_[index] =
        answer ? decode<BatchResult>(*answer)
               : BatchResult{.obstacle = "a job " + job->wait().describe()};
    ending_ |= ends_campaign(batch);
    for (; !ended_ && finished_.contains(next_merge_); next_merge_ += shard_.count) {
      merge(finished_.extract(next_merge_).mapped());
    }
    if (ended_) abandon_later_batches();
    if (has_work()) assign(*job);
  }

  bool ends_campaign(const BatchResult& batch) const {
    return !batch.obstacle.empty() ||
           (batch.summary.verdicts.violation > 0 && !campaign_.keeps_going);
  }

  void merge(BatchResult& batch) {
    Summary& summary = result_.summary;
    result_.images.merge(batch.images);
    for (Finding& finding : batch.summary.findings)
      finding.first_at += campaign_.crashes_before(next_merge_, traits_);
    summary.merge(batch.summary);
    for (const uint64_t state : batch.states) result_.states.add(state);
    summary.seconds = seconds_since(started_);
    if (!batch.obstacle.empty()) summary.obstacle = batch.obstacle;
    ended_ = ends_campaign(batch);
    on_progress_(summary);
  }

  void abandon_later_batches() {
    const StopRequest stop;
    for (const auto& entry : busy_) entry.first->channel().receive_patiently();
    busy_.clear();
  }

  const Campaign& campaign_;
  const std::function<void(const Summary&)>& on_progress_;
  const Target::Traits traits_;
  const Shard shard_;
  const Clock::time_point started_ = Clock::now();
  const Deadline deadline_;
  uint64_t next_order_;
  uint64_t next_merge_;
  bool ending_ = false;  // some batch has found a reason to stop
  bool ended_ = false;   // and all before it are merged

  std::list<Child> jobs_;
  std::vector<std::pair<Child*, uint64_t>> busy_;
  std::map<uint64_t, BatchResult> finished_;  // waiting for earlier ones

  CampaignResult result_;
};

}  // namespace

std::vector<std::string> Campaign::points() const {
  std::vector<std::string> names;
  if (settings.target != "engine" || (!kills && point_glob.empty())) return names;
  for (const faults::PointInfo& point : faults::all_points()) {
    const std::string name(point.name);
    if (engine::applies(point, settings.engine) &&
        (point_glob.empty() || matches_glob(point_glob, name))) {
      names.push_back(name);
    }
  }
  if (names.empty()) find_point(point_glob, settings.engine);
  return names;
}

uint64_t Campaign::batch_size(uint64_t index, const Target::Traits& traits) const {
  const bool one_a_generation = !power || !point_glob.empty();
  if (traits.is_slow) return one_a_generation ? 10 : kills ? 50 : 100;
  const uint64_t first = one_a_generation ? 8 : 64;
  const uint64_t full = one_a_generation ? 64 : kills ? 512 : 4096;
  return std::min(full, first << std::min(index, kGrowingBatches) / 2);
}

uint64_t Campaign::crashes_before(uint64_t index, const Target::Traits& traits) const {
  const uint64_t growing = std::min(index, kGrowingBatches);
  uint64_t sum = (index - growing) * batch_size(index, traits);
  for (uint64_t i = 0; i < growing; ++i) sum += batch_size(i, traits);
  return sum;
}

std::vector<std::string> Campaign::flags() const {
  std::vector<std::string> words = settings.flags();
  const auto add = [&](bool given, std::initializer_list<std::string> flag) {
    if (given) words.insert(words.end(), flag);
  };
  add(settings.threads > 1, {"--threads", std::to_string(settings.threads)});
  add(kills != power, {"--crash", kills ? "kill" : "power"});
  add(errors, {"--errors"});
  add(!point_glob.empty(), {"--point", point_glob});
  add(crashes.has_value(), {"--crashes", std::to_string(crashes.value_or(0))});
  add(keeps_going, {"--keep-going"});
  return words;
}

CampaignResult run_campaign(const Campaign& campaign,
                            const std::function<void(const Summary&)>& on_progress) {
  catch_interrupts();
  return Supervisor(campaign, on_progress).run();
}

}  // namespace recount::torture
