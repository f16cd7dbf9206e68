// A whole subject, as docs/architecture.md describes it: an allocator that keeps its last id in a
// file. It uses the core alone.

#include "examples/subject/counter_subject.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "base/file.h"
#include "base/os/scratch.h"
#include "base/text.h"
#include "torture/findings/blame.h"
#include "torture/findings/image_file.h"
#include "torture/search/schedule.h"

namespace recount::torture {
namespace {

constexpr uint64_t kIds = 3;

// What is crashed. It hands an id out by adding it to the file `handed_out`.
void allocate(const std::string& directory, const std::string& handed_out, bool syncs_directory) {
  for (uint64_t id = 1; id <= kIds; ++id) {
    const std::string staged = join_path(directory, "staged");
    write_file(staged, std::to_string(id));
    ::fsync(File(staged, O_RDONLY).fd());
    ::rename(staged.c_str(), join_path(directory, "counter").c_str());
    if (syncs_directory) ::fsync(File(directory, O_RDONLY).fd());
    File(handed_out, O_WRONLY | O_APPEND).append(std::to_string(id));
  }
}

struct CounterRecording final : Recording {
  std::string describe(size_t index) const override {
    return fmt::format("id {} is handed out", operation_at(index).data.str());
  }
};

struct CounterPast final : Past {
  void follow(const Recording& /*generation*/, size_t /*index*/) override { ++last_id; }
  uint64_t size() const override { return last_id; }

  uint64_t last_id = 0;
};

struct CounterImage final : Image {
  std::map<std::string, std::string> own_entries() const override {
    return {{"manifest.json", R"({"settings": {"target": "counter"}})"},
            {"last-id", encode(last_id)}};
  }
  void read_own_entries(const Tree& archive) override {
    last_id = decode<uint64_t>(entry_of(archive, "last-id"));
  }
  std::vector<std::string> flags() const override { return {}; }
  std::string replay_needs() const override { return ""; }
  Story story() const override {
    Story told{.arrange_lanes = [](std::vector<std::string>& /*lanes*/) {}};
    for (size_t i = 0; i < trace.size(); ++i) told.beats.emplace_back(beat_of(i)).lane = "files";
    return told;
  }

  uint64_t last_id = 0;
};

class CounterSubject final : public Subject {
 public:
  Outcome judge(const Past& past, CrashState state) override {
    const auto file = state.files.find("counter");
    const uint64_t stored =
        file == state.files.end() ? 0 : parse_unsigned(file->second.content.bytes()).value_or(0);
    if (stored >= as<CounterPast>(past).last_id) return {std::move(state)};
    return {std::move(state),
            {Verdict::violation(Rule::no_reuse, "", fmt::format("id {} comes again", stored + 1))}};
  }

  Polymorphic<Image> plain_image(const Timeline& timeline, const Outcome& outcome) const override {
    CounterImage image;
    image.take(timeline, outcome);
    image.last_id = as<CounterPast>(timeline.past()).last_id;
    return image;
  }

  void examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) override {
    Trials trials([this](const Past& past,
                         const CrashState& state) -> Judgement { return judge(past, state); },
                  outcome.verdict, {});
    TriedCrash crash{timeline, outcome.choices.value()};
    Polymorphic<Image> image = plain_image(timeline, outcome);
    static_cast<Blame&>(*image) =
        find_blame(crash, trials, [](const Cause& /*cause*/) { return true; });
    collector.add_capture(outcome, {std::move(image)});
  }
};

class CounterSearch final : public Search {
 public:
  CounterSearch(const Campaign& campaign, bool syncs_directory)
      : campaign_(campaign), syncs_directory_(syncs_directory) {}

  void prepare(Deadline /*deadline*/, CampaignResult& result) override {
    result.tested = Tested::of(campaign_, {}, faults::FileSystem::ext4);
    result.tested.target = "counter";
    const Scratch scratch;
    const faults::RecordOptions how{.root = scratch.path("data"),
                                    .output_path = scratch.path("ids")};
    make_directories(how.root);
    write_file(how.output_path, "");
    const Timeline start(CounterPast(), {}, faults::FileSystem::ext4);
    ProcessRecord record = record_process(
        start.disk()->model(), how, [&] { allocate(how.root, how.output_path, syncs_directory_); });
    if (record.incomplete) throw Error(*record.incomplete);
    CounterRecording recording;
    for (faults::Operation& operation : record.trace.operations)
      recording.moments.push_back(
          {std::make_shared<const faults::Operation>(std::move(operation))});
    generation_ = {start, std::make_shared<const CounterRecording>(std::move(recording))};
  }

  // One batch holds all of its crashes.
  std::optional<Batch> plan_batch() override {
    if (std::exchange(is_planned_, true)) return std::nullopt;
    return Batch{campaign_.crashes.value_or(kUsualChecks)};
  }
  std::unique_ptr<Subject> make_subject() const override {
    return std::make_unique<CounterSubject>();
  }
  void run(const Batch& batch, Subject& /*subject*/, Collector& collector) override {
    try_crashes(campaign_, *generation_, 0, batch.crashes, "", collector);
  }
  void conclude(bool /*has_run_all*/, CampaignResult& /*result*/) const override {}

 private:
  const Campaign& campaign_;
  const bool syncs_directory_;
  std::optional<Generation> generation_;
  bool is_planned_ = false;
};

}  // namespace

std::unique_ptr<Search> counter_search(const Campaign& campaign, bool syncs_directory) {
  return std::make_unique<CounterSearch>(campaign, syncs_directory);
}

}  // namespace recount::torture
