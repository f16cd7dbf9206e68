// The supervisor and its jobs, which search.h describes at run_search().

#include "torture/search/search.h"

#include <malloc.h>

#include <algorithm>
#include <list>

#include "faults/tree/blob_file.h"

namespace recount::torture {
namespace {

struct JobMessage {
  bool is_final = true;  // if not, it stands in for the result should the job die
  BatchResult result;

  RECOUNT_FIELDS(is_final, result)

  // Images follow piece by piece, since one may not fit in memory.
  void send(Channel& channel) const {
    channel.send(encode(*this));
    for (const auto& [key, image] : result.images) {
      channel.send(key);
      send_blob(channel, image);
    }
    channel.send("");
  }

  // Nothing if the job has gone.
  static std::optional<JobMessage> receive(Channel& channel) {
    const std::optional<std::string> bytes = channel.receive_patiently();
    if (!bytes) return std::nullopt;
    auto message = decode<JobMessage>(*bytes);
    while (const std::optional<std::string> key = channel.receive_patiently()) {
      if (key->empty()) return message;
      try {
        if (std::optional<Blob> image = receive_blob(channel)) message.result.images[*key] = *image;
      } catch (const Error& error) {
        message.result.notes.push_back(fmt::format("A finding has no image: {}.", error.what()));
      }
    }
    return std::nullopt;
  }
};

BatchResult run_batch(const Campaign& campaign, Search& search, Subject& subject,
                      const Batch& batch, Deadline deadline, Channel& channel) {
  // Between batches the kernel is free to move this job to an idle core.
  const std::unique_ptr<OneCore> core = subject.begin_batch();
  Collector collector(subject, campaign, batch, deadline, [&](const BatchResult& so_far) {
    JobMessage{false, so_far}.send(channel);
  });
  std::string obstacle;
  try {
    search.run(batch, subject, collector);
  } catch (const Interrupted&) {
    // What was judged until now still counts.
  } catch (const std::exception& error) {
    obstacle = as_error(error).what();
  }
  BatchResult result = collector.take();
  result.obstacle = obstacle;
  return result;
}

void serve_batches(const Campaign& campaign, Search& search, Deadline deadline, Channel& channel) {
  // LMDB asks for megabytes that it hardly touches. Taken from the heap, they would be cleared in
  // every generation, at a page fault for each page.
  ::mallopt(M_MMAP_THRESHOLD, 512 << 10);
  std::unique_ptr<Subject> subject;
  while (const std::optional<std::string> order = channel.receive_patiently()) {
    if (order->empty()) return;
    JobMessage message;
    try {
      if (!subject) subject = search.make_subject();
      message.result =
          run_batch(campaign, search, *subject, decode<Batch>(*order), deadline, channel);
    } catch (const Error& error) {
      message.result.obstacle = error.what();
    }
    message.send(channel);
  }
}

class Supervisor {
 public:
  Supervisor(const Campaign& campaign, Search& search, const ProgressListener& on_progress)
      : campaign_(campaign),
        search_(search),
        on_progress_(on_progress),
        shard_(campaign.shard.value_or(Shard())),
        deadline_(campaign.time ? started_ + *campaign.time : kNever),
        next_merge_(shard_.index - 1) {}

  CampaignResult run() {
    try {
      search_.prepare(deadline_, result_);
    } catch (const Interrupted&) {
      ending_ = true;
    }
    for (hand_out(); is_any_busy(); hand_out()) collect();
    for (Job& job : jobs_) job.child.channel().send("");
    // The end of its channel comes after a job has cleared its scratch directory.
    for (Job& job : jobs_) job.child.channel().receive_patiently();

    Extent& extent = result_.extent;
    extent.interrupted = interrupted();
    extent.count_states(result_.states, result_.tally.crashes);
    search_.conclude(has_planned_all_ && result_.tally.crashes == handed_out_, result_);
    refuse_run_without_power_loss();
    refuse_run_without_its_faults();
    std::set<std::string> not_met = campaign_.known;
    for (const Finding& finding : result_.tally.findings) not_met.erase(finding.fingerprint);
    extent.set_known_not_met({not_met.begin(), not_met.end()});
    extent.seconds = seconds_since(started_);
    return std::move(result_);
  }

 private:
  struct Job {
    explicit Job(const std::function<void(Channel&)>& body) : child(body) {}

    Child child;
    std::optional<Batch> batch;
    BatchResult so_far;
  };

  // Kills alone must not pass for a test of power loss. A shard may be given nothing else.
  void refuse_run_without_power_loss() {
    const Tally& tally = result_.tally;
    const bool has_had_its_share =
        has_planned_all_ && tally.crashes == handed_out_ && campaign_.shard;
    if (!campaign_.power || tally.coverage.power_states > 0 || tally.crashes == 0 ||
        tally.verdicts.new_violations() > 0 || tally.unconfirmed || has_had_its_share ||
        result_.extent.exhaustive || result_.extent.obstacle)
      return;
    result_.extent.obstacle =
        "the run ended before it had tried any power loss; allow it more, or pass --crash kill";
  }

  // A shard may be given none.
  void refuse_run_without_its_faults() {
    const Tally& tally = result_.tally;
    std::optional<std::string>& obstacle = result_.extent.obstacle;
    if (obstacle || campaign_.shard || tally.verdicts.new_violations() > 0 || tally.unconfirmed)
      return;
    if (campaign_.errors && tally.coverage.failed_calls == 0) {
      obstacle = fmt::format("{} was asked for, and no call was made to fail",
                             campaign_.only_failing.empty() ? "--errors" : "--fail");
    } else if (campaign_.damages && tally.coverage.damaged_states == 0) {
      obstacle = "--damage was asked for, and the run came to no clean stop with a file to damage";
    }
  }

  bool is_any_busy() const {
    return std::any_of(jobs_.begin(), jobs_.end(), [](const Job& job) { return job.batch; });
  }

  bool may_go_on() const { return !ending_ && Clock::now() < deadline_ && !interrupted(); }

  // Those of other shards are planned too, and passed over.
  std::optional<Batch> plan_own_batch() {
    while (!has_planned_all_ && may_go_on()) {
      if (search_.is_between_rounds() && is_any_busy()) break;
      std::optional<Batch> batch = search_.plan_batch();
      has_planned_all_ = !batch;
      if (!batch) break;
      batch->index = planned_batches_++;
      batch->crashes_before = std::exchange(planned_crashes_, planned_crashes_ + batch->crashes);
      if (batch->index % shard_.count == shard_.index - 1) return batch;
    }
    return std::nullopt;
  }

  void hand_out() {
    for (;;) {
      auto job =
          std::find_if(jobs_.begin(), jobs_.end(), [](const Job& each) { return !each.batch; });
      // One is planned while the jobs work, so that none waits for its next.
      if (!next_batch_) next_batch_ = plan_own_batch();
      if (!next_batch_ || !may_go_on() || (job == jobs_.end() && jobs_.size() == campaign_.jobs))
        return;
      std::optional<Batch> batch = std::exchange(next_batch_, std::nullopt);
      if (job == jobs_.end()) {
        job = jobs_.emplace(jobs_.end(), [this](Channel& channel) {
          serve_batches(campaign_, search_, deadline_, channel);
        });
      }
      batch->with_image = depths_;
      job->child.channel().send(encode(*batch));
      handed_out_ += batch->crashes;
      job->batch = std::move(batch);
    }
  }

  void collect() {
    std::vector<Job*> busy;
    std::vector<int> fds;
    for (Job& job : jobs_) {
      if (!job.batch) continue;
      busy.push_back(&job);
      fds.push_back(job.child.channel().fd());
    }
    // After an interrupt every job answers soon, so any of them will do.
    listen_to(*busy[wait_readable(fds, kNever).value_or(0)]);
    for (; finished_.contains(next_merge_); next_merge_ += shard_.count) {
      BatchResult batch = std::move(finished_.extract(next_merge_).mapped());
      merge(batch);
      if (ends_campaign(batch)) return abandon_later_batches();
    }
  }

  void listen_to(Job& job) {
    std::optional<JobMessage> received = JobMessage::receive(job.child.channel());
    JobMessage message = received ? std::move(*received) : JobMessage{true, job.so_far};
    if (!received) message.result.obstacle = "a job " + job.child.wait().describe();
    if (!message.is_final) {
      job.so_far = std::move(message.result);
      return;
    }
    for (Finding& finding : message.result.tally.findings) {
      finding.first_at += job.batch->crashes_before;
      if (finding.example) finding.example->crash += job.batch->crashes_before;
    }
    ending_ |= ends_campaign(message.result);
    finished_[job.batch->index] = std::move(message.result);
    job.batch.reset();
    job.so_far = {};
  }

  bool ends_campaign(const BatchResult& batch) const {
    return !batch.obstacle.empty() || (batch.has_failure() && !campaign_.keeps_going);
  }

  void merge(BatchResult& batch) {
    Extent& extent = result_.extent;
    result_.tally.merge(batch.tally);
    const auto take_image = [&](const Finding& finding) {
      if (!finding.example) return;
      uint64_t& least = depths_.try_emplace(finding.fingerprint, UINT64_MAX).first->second;
      if (finding.example->depth >= least) return;
      least = finding.example->depth;
      result_.images[finding.fingerprint] = std::move(batch.images[finding.fingerprint]);
    };
    for (const Finding& finding : batch.tally.findings) take_image(finding);
    if (batch.tally.unconfirmed) take_image(*batch.tally.unconfirmed);
    for (const uint64_t state : batch.states) result_.states.add(state);
    for (const auto& [row, counts] : batch.rows) extent.statements->at(row).add(counts);
    extent.add_remarks(batch.notes, batch.caveats);
    if (!batch.obstacle.empty() && !extent.obstacle) extent.obstacle = batch.obstacle;
    on_progress_(result_.tally, seconds_since(started_));
  }

  void abandon_later_batches() {
    const StopRequest stop;
    for (Job& job : jobs_) {
      while (job.batch) listen_to(job);
    }
    for (auto& entry : finished_) {
      const bool is_wanted = result_.tally.verdicts.new_violations() == 0 || campaign_.keeps_going;
      if (is_wanted && entry.second.tally.verdicts.new_violations() > 0) merge(entry.second);
    }
    finished_.clear();
  }

  const Campaign& campaign_;
  Search& search_;
  const ProgressListener& on_progress_;
  const Shard shard_;
  const Clock::time_point started_ = Clock::now();
  const Deadline deadline_;

  uint64_t planned_batches_ = 0;
  uint64_t planned_crashes_ = 0;
  uint64_t handed_out_ = 0;  // crashes
  bool has_planned_all_ = false;
  bool ending_ = false;  // some batch has found a reason to stop

  std::optional<Batch> next_batch_;
  std::list<Job> jobs_;
  std::map<uint64_t, BatchResult> finished_;  // by index, waiting for earlier ones
  uint64_t next_merge_;
  CampaignResult result_;
  Depths depths_;  // of its images
};

}  // namespace

CampaignResult run_search(const Campaign& campaign, Search& search,
                          const ProgressListener& on_progress) {
  catch_interrupts();
  return Supervisor(campaign, search, on_progress).run();
}

}  // namespace recount::torture
