#include <gmock/gmock.h>

#include "tests/support/scripted_program.h"
#include "torture/search/schedule.h"

namespace recount::torture {
namespace {

using testing::bytes_of;
using ::testing::Contains;
using ::testing::MatchesRegex;
using testing::ScriptedProgram;
using ::testing::UnorderedElementsAre;

// Calls `visit` with each pick and its state, until that returns false. True if those were all.
template <class Visit>
bool for_each_pick(const Generation& generation, const Scope& scope, uint64_t limit, Visit visit) {
  Schedule schedule(generation, scope, limit);
  GenerationCursor cursor;
  while (const std::optional<Round> round = schedule.next_round(kNever)) {
    for (const Pick& pick : round->picks) {
      const Timeline& at = cursor.at(generation, pick.position);
      const Tree state = at.power_loss(round->choices_of(pick, round->choices_at(at))).files;
      if (!visit(pick, state, as<ProgramPast>(at.past()).output)) return false;
    }
  }
  return schedule.is_exhaustive();
}

class Schedule : public ::testing::Test {
 protected:
  // It overwrites the one byte of each file, one after another, and syncs none.
  static ScriptedProgram overwriting(size_t count) {
    std::map<std::string, std::string> files;
    for (size_t i = 0; i < count; ++i) files[fmt::format("{:05}", i)] = "o";
    ScriptedProgram program(files);
    for (const auto& file : files) program.write(file.first, 0, "n");
    return program;
  }

  // Each as the bytes of its files, and then the output: "no", "nn done".
  std::vector<std::string> picks_of(const ScriptedProgram& program, bool power, uint64_t limit) {
    std::vector<std::string> picks;
    is_exhaustive = for_each_pick(program.generation(), {1, power}, limit,
                                  [&](const Pick& pick, const Tree& state, auto output) {
                                    std::string& text = picks.emplace_back();
                                    for (const auto& file : state)
                                      text += file.second.content.bytes();
                                    text += output;
                                    losses.push_back(pick.loses());
                                    return true;
                                  });
    return picks;
  }

  bool is_exhaustive = false;
  std::vector<bool> losses;
};

// A check may hold a kill and a power loss to different promises.
TEST_F(Schedule, PicksEachStateOnceForAKillAndOnceForALoss) {
  std::map<bool, std::vector<std::string>> picks;
  size_t index = 0;
  for (const std::string& pick : picks_of(overwriting(2), true, 100))
    picks[losses[index++]].push_back(pick);
  EXPECT_THAT(picks[false], UnorderedElementsAre("oo", "no", "nn"));
  EXPECT_THAT(picks[true], UnorderedElementsAre("oo", "no", "on"));
  EXPECT_TRUE(is_exhaustive);
}

TEST_F(Schedule, PicksEachStateWhereTheProgramHasPromisedMost) {
  EXPECT_THAT(picks_of(overwriting(2).print(" done"), true, 100),
              ::testing::IsSupersetOf({"oo done", "no done", "nn done", "on done"}));
}

TEST_F(Schedule, WithoutPowerLossNothingIsLost) {
  EXPECT_THAT(picks_of(overwriting(2), false, 100), UnorderedElementsAre("oo", "no", "nn"));
  EXPECT_TRUE(is_exhaustive);
}

TEST_F(Schedule, ItStartsWithAPowerLossAndThenAKill) {
  EXPECT_THAT(picks_of(overwriting(40), true, 16), Contains(MatchesRegex("n*on+")));
  EXPECT_TRUE(losses[0]);
  EXPECT_FALSE(losses[1]);
}

TEST_F(Schedule, ASmallBudgetIsKeptToAndIsNotCalledAll) {
  EXPECT_EQ(picks_of(overwriting(8), false, 3).size(), 3U);
  EXPECT_FALSE(is_exhaustive);
}

// Work that is harmless, of a few operations a time.
using Hay = void (*)(ScriptedProgram&, Random&);

const std::map<std::string, Hay> kHay{
    {"Appends", [](ScriptedProgram& program, Random& /*random*/) { program.append("log", "x"); }},
    {"SoundSavesOfTheSameFile",
     [](ScriptedProgram& program, Random& /*random*/) {
       program.append("t", "new").sync("t").rename("t", "f").sync_directory().print("ok\n");
     }},
    {"CarelessSavesOfFilesWithRandomNames", [](ScriptedProgram& program, Random& random) {
       std::string name;
       while (name.size() < 8) name += static_cast<char>('g' + random.below(20));
       program.append("t", "x").rename("t", name).remove(name);
       if (random.one_in(50)) program.sync_directory();
     }}};

class Needle : public ::testing::TestWithParam<std::string> {};

// There are no stacks, as under a script, so that only the files can tell the calls apart.
TEST_P(Needle, OneUnsyncedRenameAmongThousandsOfOperationsIsSoonFound) {
  constexpr uint64_t kOperations = 4000;
  for (uint64_t seed = 1; seed <= 10; ++seed) {
    Random random(seed);
    ScriptedProgram program({{"f", "old"}, {"log", ""}});
    for (const uint64_t end : {random.below(kOperations), kOperations}) {
      while (program.recording.moments.size() < end) kHay.at(GetParam())(program, random);
      if (end != kOperations) program.append("t", "new").rename("t", "f");
    }
    bool is_found = false;
    for_each_pick(program.generation(), {seed}, 30,
                  [&](const Pick& /*pick*/, const Tree& state, auto) {
                    is_found = bytes_of(state, "f") != "old" && bytes_of(state, "f") != "new";
                    return !is_found;
                  });
    EXPECT_TRUE(is_found) << seed;
  }
}

INSTANTIATE_TEST_SUITE_P(, Needle,
                         ::testing::Values("Appends", "SoundSavesOfTheSameFile",
                                           "CarelessSavesOfFilesWithRandomNames"),
                         [](const auto& test) { return test.param; });

TEST_F(Schedule, ALongTraceGivesTheSameStateAtAPositionFromWhereverItIsReached) {
  ScriptedProgram program;
  for (int i = 0; i < 7000; ++i) program.append("log", "x");
  const Generation generation = program.generation();
  Timeline synced = generation.at(10);
  synced.add_sync({.kind = faults::Operation::Kind::sync_all});
  const auto durable_bytes = [](const Timeline& at) {
    return bytes_of(at.power_loss(all_lost(at.disk()->dimensions())).files, "log");
  };
  EXPECT_EQ(durable_bytes(synced.at(5000)), std::string(9, 'x'));
  GenerationCursor cursor;
  for (const size_t position : {7001, 2049, 2048, 2047, 6500, 3, 4100}) {
    const Timeline& at = cursor.at(generation, position);
    EXPECT_EQ(bytes_of(at.kill().files, "log").size(), position - 1);
    EXPECT_EQ(durable_bytes(at), "?");
  }
  EXPECT_EQ(durable_bytes(synced.at(6500)), std::string(9, 'x'));
}

}  // namespace
}  // namespace recount::torture
