#include "torture/findings/blame.h"

#include <gmock/gmock.h>

#include "base/shapes.h"
#include "tests/support/scripted_program.h"
#include "torture/findings/sites.h"

namespace recount::torture {
namespace {

using faults::FileSystem;
using testing::bytes_of;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::ScriptedProgram;

using Check = std::function<bool(const Tree& state, std::string_view output)>;

// Of the crash at the end that loses the data, or all, of those files.
Blame blame_of(const ScriptedProgram& program, const Check& passes,
               const std::function<bool(const faults::Operation&)>& is_lost,
               FileSystem model = FileSystem::ext4) {
  const Verdict failure = Verdict::violation(Rule::check, "", "");
  Trials trials(
      [&](const Past& past, const CrashState& state) {
        return Judgement{passes(state.files, as<ProgramPast>(past).output) ? Verdict() : failure};
      },
      failure, {});
  TriedCrash crash{program.generation(model).at(program.recording.moments.size())};
  const DiskTimeline& disk = *crash.timeline.disk();
  crash.choices = faults::losing(
      disk.dimensions(), [&](faults::Serial serial) { return is_lost(disk.with_serial(serial)); });
  EXPECT_TRUE(trials.fails(crash.timeline, crash.choices));
  return find_blame(crash, trials, [](const Cause& /*cause*/) { return true; });
}

bool all(const faults::Operation& /*operation*/) { return true; }
bool writes(const faults::Operation& operation) { return !operation.data.empty(); }

bool is_old_or_new(const Tree& state, std::string_view /*output*/) {
  return bytes_of(state, "f") == "old" || bytes_of(state, "f") == "new";
}
bool is_new_once_saved(const Tree& state, std::string_view output) {
  return output.find("saved") == std::string_view::npos || bytes_of(state, "f").ends_with("new");
}

TEST(Blame, ALostWriteWantsASyncBeforeTheRenameThatCountsOnItAndNotBeforeALog) {
  ScriptedProgram program({{"f", "old"}, {"log", ""}});
  program.at("save").append("t", "new").at("note").append("log", "1");
  program.at("publish").rename("t", "f").at("note").append("log", "2").print("bye");
  const Blame blame = blame_of(program, is_old_or_new, writes, FileSystem::xfs);
  EXPECT_EQ(blame.circumstance, "the write to t (3 bytes at 0) is lost");
  EXPECT_EQ(blame.remedy, "fsync t before operation 4, rename of t to f");
  EXPECT_THAT(
      blame.notes,
      ElementsAre("operation 2, write to t (3 bytes at 0)", "  at save",
                  "while this later one is kept: operation 4, rename of t to f", "  at publish"));
}

TEST(Blame, ThePlaceIsTheOutputThatSpeaksOfItAndNoOther) {
  ScriptedProgram program({{"f", "old"}, {"log", ""}});
  program.append("f", "new").print("working\n").append("log", "1").print("saved\n");
  program.append("log", "2").print("bye\n");
  EXPECT_EQ(blame_of(program, is_new_once_saved, all).remedy,
            "fsync f before the program prints \"saved\"");
}

TEST(Blame, ARenameWantsItsDirectorySynced) {
  ScriptedProgram program({{"f", "old"}});
  program.append("t", "new").sync("t").rename("t", "f").print("saved");
  EXPECT_EQ(blame_of(program, is_new_once_saved, all).remedy,
            "fsync the directory . before the program prints \"saved\"");
}

TEST(Blame, DataIsSyncedBeforeItsRenameThoughOnlyTheOutputShowsTheLoss) {
  ScriptedProgram program({{"f", "old"}});
  program.append("t", "new").rename("t", "f").sync_directory().print("saved");
  EXPECT_EQ(blame_of(program, is_new_once_saved, writes).remedy,
            "fsync t before operation 3, rename of t to f");
}

TEST(Blame, TwoFunctionsThatSaveOneFileAreTwoCauses) {
  ScriptedProgram program({{"f", "old"}});
  program.at("save").append("t", "1").rename("t", "f");
  const Check is_whole = [](const Tree& state, std::string_view /*output*/) {
    return !is_all_zeros(bytes_of(state, "f"));
  };
  const std::string first = blame_of(program, is_whole, writes, FileSystem::xfs).cause->fingerprint;
  program.sync("f").at("migrate").append("t", "2").rename("t", "f");
  EXPECT_NE(blame_of(program, is_whole, writes, FileSystem::xfs).cause->fingerprint, first);
}

TEST(Blame, ANewFileWantsAsManySyncsAsTheFileSystemDoes) {
  ScriptedProgram program;
  program.append("f", "new").print("saved");
  EXPECT_THAT(blame_of(program, is_new_once_saved, all).remedy, HasSubstr("fsync f before"));
  EXPECT_EQ(blame_of(program, is_new_once_saved, all).cause->fingerprint,
            blame_of(program, is_new_once_saved, writes).cause->fingerprint);
  EXPECT_THAT(blame_of(program, is_new_once_saved, writes, FileSystem::posix).remedy,
              HasSubstr("fsync f and the directory . before"));
}

TEST(Blame, NoSyncIsOfferedWhereItWouldOnlyMoveTheFailure) {
  ScriptedProgram pair({{"a", "0"}, {"b", "0"}});
  pair.write("a", 0, "1").write("b", 0, "1");
  const Check agree = [](const Tree& state, std::string_view /*output*/) {
    return bytes_of(state, "a") == bytes_of(state, "b");
  };
  EXPECT_EQ(
      blame_of(pair, agree, [](const auto& operation) { return operation.path == "a"; }).remedy,
      "no sync helps: recovery must tolerate this state");

  ScriptedProgram in_place({{"f", "old"}});
  in_place.truncate("f").append("f", "new").print("saved");
  const Blame blame = blame_of(in_place, is_old_or_new, writes);
  EXPECT_EQ(blame.circumstance, "the program stops after the truncation of f to 0 bytes");
  EXPECT_THAT(blame.remedy, HasSubstr("recovery must tolerate this state"));
}

TEST(Blame, OnePlaceInAProgramIsOneCauseWhateverItsFilesAreCalled) {
  ScriptedProgram program({{"a.txt", "old"}, {"b.conf", "old"}, {"c", "old"}});
  program.at("copy").append(".x1", "new").rename(".x1", "a.txt");
  program.append(".yQ", "new").rename(".yQ", "b.conf");
  program.at("other").append("t", "new").rename("t", "c");
  const auto cause_for = [&](const std::string& name) {
    const Check is_whole = [&](const Tree& state, std::string_view /*output*/) {
      return !is_all_zeros(bytes_of(state, name));
    };
    return blame_of(program, is_whole, writes, FileSystem::xfs).cause->fingerprint;
  };
  EXPECT_EQ(cause_for("a.txt"), cause_for("b.conf"));
  EXPECT_NE(cause_for("a.txt"), cause_for("c"));
}

TEST(Blame, FilesThatDifferOnlyInTheirNumbersAreOfOneFamily) {
  EXPECT_EQ(without_numbers("wal/000012.log"), "wal/#.log");
  EXPECT_EQ(without_numbers("objects/ab/fbf08886fca9"), "objects/#/#");
  EXPECT_EQ(without_numbers("db/face2.feed"), "db/face#.feed");
}

TEST(Blame, TheStartOfAFailureIsFoundInFewTries) {
  constexpr size_t kPosition = 5000;
  for (size_t start = 0; start <= kPosition; ++start) {
    int tries = 0;
    ASSERT_EQ(start_of_failure(kPosition, [&](size_t at) { return ++tries, at >= start; }), start);
    ASSERT_LE(tries, 26);
  }
  EXPECT_EQ(start_of_failure(7, [](size_t at) { return at % 2 == 1; }), 7U);
}

}  // namespace
}  // namespace recount::torture
