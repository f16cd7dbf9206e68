// The model against what real file systems left, and against itself on random programs.

#include <nlohmann/json.hpp>
#include <set>

#include "base/encoding.h"
#include "base/text.h"
#include "faults/disk/crash_states.h"
#include "faults/tree/tree.h"
#include "tests/model/random_program.h"
#include "tests/model/recorded_program.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using faults::FileSystem;

std::string from_latin1(const std::string& utf8) {
  std::string bytes;
  for (std::string_view rest = utf8; !rest.empty();)
    bytes += static_cast<char>(take_character(rest).value());
  return bytes;
}

// A file is its text, or runs of one character: [["o", 5000], ["w", 3192]].
Tree files_of(const nlohmann::json& files) {
  Tree tree;
  for (const auto& file : files.items()) {
    std::string bytes = file.value().is_string() ? from_latin1(file.value()) : "";
    for (const auto& run : file.value().is_array() ? file.value() : nlohmann::json::array())
      bytes.append(run[1].get<size_t>(), from_latin1(run[0]).at(0));
    tree[file.key()].content = Blob(bytes);
  }
  return tree;
}

class RealStates : public ProgramTest {
 protected:
  // The check keeps a copy of every state that it is run on.
  std::set<uint64_t> tried_by_exec(Tree start, const std::string& steps, const std::string& model) {
    for (const auto& file : Tree(start)) {
      if (file.first.find('/') != std::string::npos)
        start[parent_path(file.first)].kind = Node::Kind::directory;
    }
    write_tree(start, path("d"));
    write_tree({}, path("tried"));
    output_of(
        fmt::format("PATH=$PATH:/usr/sbin TRIED=$PWD/tried recount exec --seed 1 --data d --fs {} "
                    "--check 'cp -r . $TRIED/$$' -- sh -ec {}",
                    model, shell_quote("cd d; " + steps)));
    std::set<uint64_t> tried;
    for (const std::string& name : list_directory(path("tried"))) {
      Tree state = read_tree(path("tried/" + name));
      std::erase_if(state,
                    [](const auto& entry) { return entry.second.kind == Node::Kind::directory; });
      tried.insert(hash_tree(state));
    }
    return tried;
  }

  // The result is how many there were.
  size_t expect_all_tried(const std::string& recordings) {
    size_t compared = 0;
    for (const std::string& line : split(trim(read_file(source_path(recordings))), '\n')) {
      const auto sample = nlohmann::json::parse(line);
      const std::string steps = join(sample["steps"], "; ");
      const std::string model = sample.value("fs", "ext4");
      const std::set<uint64_t> tried = tried_by_exec(files_of(sample["start"]), steps, model);
      for (const auto& state : sample["states"]) {
        const Tree files = files_of(state["files"]);
        EXPECT_TRUE(tried.contains(hash_tree(files)))
            << model << ": " << steps << ": " << show_runs(files);
        ++compared;
      }
    }
    return compared;
  }
};

TEST_F(RealStates, EveryOneThatExt4LeftOfSmallFilesIsTried) {
  EXPECT_GT(expect_all_tried("tests/ext4-states.jsonl"), 40U);
}

TEST_F(RealStates, EveryOneThatExt4XfsOrBtrfsLeftIsTried) {
  EXPECT_EQ(expect_all_tried("tests/file-system-states.jsonl"), 240U);
}

// Recording one also checks that its trace gives the real directory.
TEST_F(RealStates, OnRandomProgramsLosingNothingChangesNothingAndPosixHoldsTheOtherModels) {
  for (uint64_t seed = 0; seed < (is_sanitized() ? 20 : 300); ++seed) {
    RandomProgram::lay_out(path("home"));
    const RecordedProgram program(seed, path("home"));
    const faults::Disk posix = program.after(program.steps.size(), FileSystem::posix);
    std::string trace;
    for (const faults::Operation& operation : program.operations)
      trace += operation.describe() + "; ";
    SCOPED_TRACE(trace);
    Random random(seed);
    for (const auto& [file_system, name] : faults::kFileSystemNames) {
      const faults::Disk disk = program.after(program.steps.size(), file_system);
      const faults::Dimensions dimensions = disk.dimensions();
      EXPECT_EQ(show_runs(disk.after_power_loss(faults::all_kept(dimensions))),
                show_runs(disk.current()))
          << name << ", seed " << seed;
      for (int i = 0; file_system != FileSystem::posix && i < 3; ++i) {
        const Tree state = disk.after_power_loss(faults::random_choices(dimensions, random));
        EXPECT_TRUE(can_leave(posix, state))
            << name << ", seed " << seed << ": " << show_runs(state);
      }
    }
  }
}

}  // namespace
}  // namespace recount::testing
