#include "torture/search/cause_order.h"

#include <algorithm>
#include <span>

namespace recount::torture {
namespace {

using faults::Dimension;
using faults::Serial;
using Kind = PossibleCause::Kind;

// Past this, a group has shown what it has to show, and the sweeps do better.
constexpr uint64_t kMaxPasses = 96;

// A way to lose the operations of a cause.
struct Way {
  enum class Which : uint8_t { all, oldest, newest };
  enum class Part : uint8_t { whole, data, blocks, size, first_block, last_block, garbage, random };

  Which which;
  Part part;
};
using enum Way::Which;
using enum Way::Part;

// The first of each is the one that real mistakes need most often.
constexpr std::array<Way, 1> kOfKill{{{all, whole}}};
constexpr auto kOfTornWrite = std::to_array<Way>({{newest, blocks},
                                                  {newest, first_block},
                                                  {newest, last_block},
                                                  {newest, garbage},
                                                  {newest, Way::Part::random}});
constexpr auto kOfData = std::to_array<Way>({{all, whole},
                                             {all, blocks},
                                             {oldest, blocks},
                                             {newest, whole},
                                             {newest, last_block},
                                             {all, size},
                                             {all, Way::Part::random}});
constexpr auto kOfNames = std::to_array<Way>({{all, whole}, {newest, whole}, {oldest, whole}});
constexpr auto kOfEverything = std::to_array<Way>({{all, whole}, {all, Way::Part::random}});
constexpr auto kOfAllData = std::to_array<Way>({{all, data}, {all, blocks}});

std::span<const Way> ways_of(const CauseGroup& group) {
  if (group.cause.kind == Kind::kill) return kOfKill;
  if (group.cause.kind == Kind::torn) return kOfTornWrite;
  if (group.cause.kind == Kind::everything) return kOfEverything;
  if (group.cause.kind == Kind::all_data || group.cause.kind == Kind::scattered) return kOfAllData;
  return group.loses_data ? std::span<const Way>(kOfData) : kOfNames;
}

// Of one kind: by tier, and the rarest first. Further groups of one lost class fall back, so that
// no class has the start to itself.
std::vector<size_t> by_promise(const std::vector<CauseGroup>& groups, Kind kind, Random& random) {
  std::vector<size_t> order;
  for (size_t i = 0; i < groups.size(); ++i) {
    if (groups[i].cause.kind == kind) order.push_back(i);
  }
  shuffle(std::span(order), random);
  std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) {
    return groups[a].crashes.size() < groups[b].crashes.size();
  });
  std::map<std::pair<uint64_t, uint64_t>, uint64_t> earlier;
  std::map<size_t, uint64_t> ranks;
  for (const size_t i : order) {
    const uint64_t lost = groups[i].cause.lost;
    ranks[i] = groups[i].tier + (lost == 0 ? 0 : earlier[{lost, groups[i].tier}]++);
  }
  std::stable_sort(order.begin(), order.end(),
                   [&](size_t a, size_t b) { return ranks[a] < ranks[b]; });
  return order;
}

// No one kind finds every mistake, and a slow check may allow only twenty crashes.
std::vector<size_t> kinds_in_turn(const std::vector<CauseGroup>& groups, Random& random) {
  constexpr auto kTurns =
      std::to_array<Kind>({Kind::renamed, Kind::kill, Kind::reported, Kind::scattered, Kind::torn,
                           Kind::kill, Kind::all_data, Kind::scattered, Kind::overtaken,
                           Kind::everything, Kind::kill, Kind::renamed, Kind::reported,
                           Kind::scattered, Kind::torn, Kind::last_chance, Kind::overtaken});
  std::vector<Kind> kinds;
  std::vector<std::vector<size_t>> lists;
  std::vector<size_t> pattern;
  for (const Kind kind : kTurns) {
    pattern.push_back(std::find(kinds.begin(), kinds.end(), kind) - kinds.begin());
    if (pattern.back() < kinds.size()) continue;
    kinds.push_back(kind);
    lists.push_back(by_promise(groups, kind, random));
  }
  std::vector<size_t> order = interleaved(lists, pattern);
  // A run of a single crash is to try a power loss.
  const auto first = std::find_if(order.begin(), order.end(),
                                  [&](size_t i) { return groups[i].cause.kind != Kind::kill; });
  if (first != order.end()) std::rotate(order.begin(), first, first + 1);
  return order;
}

// The dimensions of those `touched` in which that part is lost.
std::vector<size_t> narrowed(std::vector<size_t> touched, Way::Part part,
                             const faults::Dimensions& dimensions, Random& random) {
  std::erase_if(touched, [&](size_t i) {
    const Dimension::Subject subject = dimensions[i].subject;
    if (part == whole) return false;
    if (part == Way::Part::random) return random.one_in(2);
    if (part == data) return subject == Dimension::Subject::names;
    return subject != (part == size ? Dimension::Subject::size : Dimension::Subject::block);
  });
  if (touched.empty() || (part != first_block && part != last_block)) return touched;
  return {part == first_block ? touched.front() : touched.back()};
}

}  // namespace

CauseOrder::CauseOrder(Causes causes, uint64_t seed, bool power)
    : causes_(std::move(causes)), seed_(seed) {
  std::vector<CauseGroup>& groups = causes_.groups;
  std::erase_if(groups,
                [&](const CauseGroup& group) { return !power && group.cause.kind != Kind::kill; });
  // The last crash has promised most, and the first may do what no later one does.
  Random random(seed);
  for (CauseGroup& group : groups) {
    std::rotate(group.crashes.begin(), group.crashes.end() - 1, group.crashes.end());
    if (group.crashes.size() > 2) shuffle(std::span(group.crashes).subspan(2), random);
  }
  for (const size_t index : kinds_in_turn(groups, random))
    rotation_.offer(
        index, index,
        std::min(kMaxPasses, groups[index].crashes.size() * ways_of(groups[index]).size()));
}

std::optional<CauseOrder::Draw> CauseOrder::next() {
  const std::optional<Rotation::Turn> turn = rotation_.next();
  if (!turn) return std::nullopt;
  const auto [index, pass] = *turn;
  const CauseGroup& group = causes_.groups[index];
  const size_t ways = ways_of(group).size();
  return Draw{index, pass, group.crashes[(pass / ways + pass % ways) % group.crashes.size()]};
}

std::optional<faults::Choices> CauseOrder::choices_of(const Draw& draw,
                                                      const Timeline& timeline) const {
  const CauseGroup& group = causes_.groups[draw.group];
  if (group.cause.kind == Kind::kill) return std::nullopt;
  const Way way = ways_of(group)[draw.pass % ways_of(group).size()];
  const faults::Dimensions dimensions = timeline.disk()->dimensions();

  Random random(seed_ + draw.pass, draw.group);
  const uint64_t salt = random.next();
  const auto is_of_cause = [&](const Dimension& dimension, Serial serial) {
    if (draw.crash.file)
      return dimension.subject != Dimension::Subject::names && dimension.inode == draw.crash.file;
    const auto found = causes_.classes.find(serial);
    const uint64_t its_class = found == causes_.classes.end() ? 0 : found->second;
    if (group.cause.kind == Kind::scattered) return Random(salt, its_class).one_in(2);
    return group.cause.lost == 0 || its_class == group.cause.lost;
  };
  std::set<Serial> lost;
  for (const Dimension& dimension : dimensions) {
    for (const Serial serial : dimension.serials) {
      if (is_of_cause(dimension, serial)) lost.insert(lost.end(), serial);
    }
  }
  if (!lost.empty() && way.which != all)
    lost = {way.which == oldest ? *lost.begin() : *lost.rbegin()};

  const faults::Choices kept = all_kept(dimensions);
  const faults::Choices without =
      faults::losing(dimensions, [&](Serial serial) { return lost.contains(serial); });
  std::vector<size_t> touched;
  for (size_t i = 0; i < dimensions.size(); ++i) {
    if (without[i] != kept[i]) touched.push_back(i);
  }
  faults::Choices choices = kept;
  for (const size_t i : narrowed(std::move(touched), way.part, dimensions, random))
    choices[i] = way.part == garbage && dimensions[i].may_be_garbage ? kept[i] + 1 : without[i];
  return sparing_names(timeline.disk()->model(), dimensions, std::move(choices));
}

}  // namespace recount::torture
