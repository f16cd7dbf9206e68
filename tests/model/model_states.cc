#include "tests/model/model_states.h"

#include "faults/device/real_crashes.h"
#include "faults/disk/crash_states.h"

namespace recount::testing {
namespace {

constexpr size_t kStatesOfAProgram = 8;
constexpr uint64_t kVariants = 24;

std::vector<faults::Choices> draw_states(const faults::Disk& model, Random& random) {
  const faults::ChoiceList all(model.dimensions(), {.all_up_to = 2000, .samples = 2000});
  std::map<uint64_t, faults::Choices> by_state;
  for (uint64_t i = 0; i < all.size(); ++i) {
    const faults::Choices choices = all.at(i, random);
    // Of the ways to one state, the one that keeps least asks least of the kernel.
    const auto [first, is_new] =
        by_state.try_emplace(hash_tree(comparable(model.after_power_loss(choices))), choices);
    if (choices < first->second) first->second = choices;
  }
  std::vector<faults::Choices> drawn;
  while (drawn.size() < kStatesOfAProgram && !by_state.empty()) {
    const uint64_t hash = random.pick(by_state).first;
    drawn.push_back(std::move(by_state.extract(hash).mapped()));
  }
  return drawn;
}

// How the nearest real state differs, from the least difference to the greatest.
enum class Difference : uint8_t { has_more_data, has_less_data, is_longer, is_shorter, names };

constexpr auto kDifferences = std::to_array<Named<Difference>>(
    {{Difference::has_more_data, "a block is lost that the real file has"},
     {Difference::has_less_data, "a block is kept that the real file lacks, or has older"},
     {Difference::is_longer, "a file is shorter than the real one"},
     {Difference::is_shorter, "a file is longer than the real one"},
     {Difference::names, "names or modes differ"}});

// Zeros are older than any data, and each write of a random program has a later capital letter.
int age_of(char byte) { return byte == 0 ? 0 : std::islower(byte) != 0 ? 1 : byte; }

Difference difference_of(const Tree& wanted, const Tree& real) {
  if (!has_same_names(wanted, real)) return Difference::names;
  Difference greatest = Difference::has_more_data;
  for (const auto& [path, node] : wanted) {
    const std::string want = node.content.bytes();
    const std::string have = real.at(path).content.bytes();
    const auto [own, other] = std::mismatch(want.begin(), want.end(), have.begin(), have.end());
    if (have.size() != want.size()) {
      greatest = std::max(
          greatest, have.size() > want.size() ? Difference::is_longer : Difference::is_shorter);
    } else if (own != want.end() && age_of(*own) > age_of(*other)) {
      greatest = std::max(greatest, Difference::has_less_data);
    }
  }
  return greatest;
}

}  // namespace

SoughtStates seek_states_of_model(const RecordedProgram& program, faults::FileSystem file_system,
                                  uint64_t seed) {
  faults::Operations operations;
  for (const faults::Operation& operation : program.operations) {
    if (operation.kind != faults::Operation::Kind::output)
      operations.push_back(std::make_shared<const faults::Operation>(operation));
  }
  faults::RealCrashes crashes(file_system, program.start, operations);
  Random random(seed, 3);
  std::map<uint64_t, Tree> real;
  std::vector<std::pair<Tree, Tree>> wanted_and_nearest;
  for (const faults::Choices& choices : draw_states(crashes.model(), random)) {
    auto& [wanted, nearest] = wanted_and_nearest.emplace_back(
        comparable(crashes.model().after_power_loss(choices)), Tree());
    for (uint64_t variant = 0; variant < kVariants && !real.contains(hash_tree(wanted));
         ++variant) {
      std::optional<Tree> files = crashes.aim_at(choices, variant);
      if (!files) continue;
      files = comparable(*files);
      real.emplace(hash_tree(*files), *files);
      if (nearest.empty() || difference_of(wanted, *files) < difference_of(wanted, nearest))
        nearest = *files;
    }
  }
  SoughtStates sought;
  for (const auto& each : real) sought.real.push_back(each.second);
  for (const auto& [wanted, nearest] : wanted_and_nearest) {
    if (real.contains(hash_tree(wanted))) {
      ++sought.produced;
    } else {
      sought.missed.emplace_back(
          name_in(kDifferences, difference_of(wanted, nearest)),
          fmt::format("{}\n    nearest: {}", show_runs(wanted), show_runs(nearest)));
    }
  }
  return sought;
}

}  // namespace recount::testing
