#include "torture/findings/confirmation.h"

#include <sys/utsname.h>

#include <algorithm>

#include "faults/device/real_crashes.h"

namespace recount::torture {
namespace {

using faults::Choices;
using faults::FileSystem;

constexpr uint64_t kMaxReplays = 24;
constexpr std::chrono::minutes kTimeForReplays(1);  // no further one starts after that

// The operations between a fresh start and a power loss of the model.
struct Stretch {
  Tree start;
  faults::Operations operations;
  FileSystem model;
  Choices choices;
};

Stretch stretch_up_to(const DiskTimeline& disk, std::map<size_t, Tree>::const_iterator start,
                      size_t end, Choices choices) {
  Stretch stretch{start->second, {}, disk.model().guarantees().file_system, std::move(choices)};
  for (size_t i = start->first; i < end; ++i)
    stretch.operations.push_back(disk.operations()[i].operation);
  return stretch;
}

// Times aside, which a replay does not repeat.
std::set<std::string> differences(const Tree& a, const Tree& b) {
  std::set<std::string> paths;
  for (const auto& [one, other] : {std::pair(&a, &b), std::pair(&b, &a)}) {
    for (const auto& [path, node] : *one) {
      const auto found = other->find(path);
      if (found == other->end() || found->second.kind != node.kind ||
          found->second.attributes.mode != node.attributes.mode ||
          found->second.content != node.content)
        paths.insert(path);
    }
  }
  return paths;
}

class Seeker {
 public:
  using Test = std::function<bool(const Tree& real)>;

  explicit Seeker(FileSystem file_system) : file_system_(file_system) {}

  uint64_t states() const { return states_; }

  // Whether some real state passes the test.
  bool finds(const Stretch& stretch, const Test& test) {
    faults::RealCrashes real(file_system_, stretch.start, stretch.operations);
    const Tree whole = real.model().current();
    const std::set<faults::Serial> lost = losses_of(stretch);
    const Deadline end = Clock::now() + kTimeForReplays;
    std::set<uint64_t> seen;
    for (uint64_t replay = 0; replay < kMaxReplays && (replay == 0 || Clock::now() < end);
         ++replay) {
      const Choices aim = stretch.model == file_system_ && replay % 3 != 2
                              ? stretch.choices
                              : losing_some(lost, real.model(), replay);
      const std::optional<Tree> files = real.aim_at(aim, replay);
      if (!files || !seen.insert(hash_tree(*files)).second) continue;
      ++states_;
      // A state that has lost other files could fail for a reason of its own.
      if (std::ranges::includes(differences(whole, real.model().after_power_loss(aim)),
                                differences(whole, *files)) &&
          test(*files))
        return true;
    }
    return false;
  }

 private:
  static std::set<faults::Serial> losses_of(const Stretch& stretch) {
    faults::Disk model(stretch.start, stretch.model);
    for (const OperationPtr& operation : stretch.operations) model.apply(*operation);
    std::set<faults::Serial> lost;
    for (const auto& [serial, fate] : fates(model.dimensions(), stretch.choices)) {
      if (is_loss(fate)) lost.insert(serial);
    }
    return lost;
  }

  // The same operations, lost in a way that this file system may have: wholly at first, then in
  // part.
  static Choices losing_some(const std::set<faults::Serial>& lost, const faults::Disk& model,
                             uint64_t replay) {
    const faults::Dimensions dimensions = model.dimensions();
    Choices choices =
        losing(dimensions, [&](faults::Serial serial) { return lost.contains(serial); });
    Random random(replay);
    for (size_t i = 0; replay > 0 && i < choices.size(); ++i) {
      if (dimensions[i].subject != faults::Dimension::Subject::names && random.one_in(2))
        choices[i] = dimensions[i].newest();
    }
    return choices;
  }

  const FileSystem file_system_;
  uint64_t states_ = 0;
};

// Each has to leave the very files that the next generation was recorded on.
bool reproduces_earlier_losses(const DiskTimeline& disk, Seeker& seeker) {
  return std::all_of(disk.power_losses().begin(), disk.power_losses().end(), [&](const auto& loss) {
    const auto after = disk.fresh_starts().find(loss.first);
    if (after == disk.fresh_starts().end()) return true;  // it had left all that a kill would
    return seeker.finds(stretch_up_to(disk, std::prev(after), loss.first, loss.second),
                        [&](const Tree& real) { return differences(real, after->second).empty(); });
  });
}

std::string kernel_version() {
  utsname system{};
  ::uname(&system);
  const std::string_view release = system.release;
  const size_t end = release.find_first_not_of("0123456789", release.find('.') + 1);
  return fmt::format("Linux {}", release.substr(0, end));
}

}  // namespace

bool rests_on_model(const Image& image, const TriedCrash& crash) {
  return image.crash.power || !crash.timeline.disk()->power_losses().empty();
}

Confirmation confirm(const Image& image, const TriedCrash& crash,
                     const std::vector<FileSystem>& file_systems, const Trials::Run& judge) {
  const Activity confirming("confirming a finding on a real file system");
  const Timeline& timeline = crash.timeline;
  const DiskTimeline& disk = *timeline.disk();
  const auto fails = [&](const Tree& files) {
    const Verdict verdict =
        judge(timeline.past(), timeline.real_power_loss(image.crash, files)).verdict;
    return verdict.is_like(image.verdict) && verdict.table == image.verdict.table &&
           verdict.cause == image.verdict.cause && verdict.ending == image.verdict.ending;
  };
  const Stretch last = stretch_up_to(disk, std::prev(disk.fresh_starts().end()),
                                     disk.operations().size(), crash.choices);
  // If this crash need lose nothing, the fault may be that of an earlier one.
  const bool needs_earlier = !disk.power_losses().empty() && fails(disk.after_kill());

  Confirmation confirmation;
  std::vector<std::string> results;
  for (const FileSystem file_system : file_systems) {
    Seeker seeker(file_system);
    const bool is_found = (image.crash.power ? seeker.finds(last, fails) : needs_earlier) &&
                          (!needs_earlier || reproduces_earlier_losses(disk, seeker));
    confirmation.is_confirmed |= is_found;
    results.push_back(fmt::format(
        "{} on {}, {}",
        is_found ? "confirmed" : "not reproduced in " + counted(seeker.states(), "state"),
        name_in(faults::kFileSystemNames, file_system), kernel_version()));
  }
  if (confirmation.is_confirmed && !needs_earlier && !disk.power_losses().empty())
    results.emplace_back("the replay began after an earlier power loss, which was simulated");
  confirmation.text = join(results, "; ");
  return confirmation;
}

}  // namespace recount::torture
