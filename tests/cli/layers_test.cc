// The guard that lint keeps on includes. Each case is a mistake that it has to find.

#include <fmt/format.h>
#include "base/text.h"

#include "tests/support/program.h"

namespace recount::testing {
namespace {

class Layers : public ProgramTest {
 protected:
  Layers() {
    output_of("cp -r \"$SRC\"/{base,faults,redo,dictionary,recovery,engine,torture,cli} .");
  }

  Ran check_with(const std::string& file, const std::string& text) {
    make_directories(parent_path(path(file)));
    write(file, text + "\n");
    Ran ran = sh("\"$SRC/scripts/check-layers\" .");
    remove_tree(path(file));
    return ran;
  }
};

TEST_F(Layers, TheTreeKeepsThem) {
  EXPECT_EQ(output_of("\"$SRC/scripts/check-layers\" . 2>&1"), "");
}

TEST_F(Layers, TheOracleMayUseNothingThatItJudges) {
  for (const char* include :
       {"\"engine/engine.h\"", "\"engine/sql/syntax/ast.h\"", "\"faults/points/points.h\"",
        "\"torture/sql/workload/steps.h\"", "\"torture/harness/timeline.h\"",
        "\"torture/new/folder.h\"", "<torture/sql/targets/target.h>", "\"../workload/plan.h\"",
        "\"base/../engine/engine.h\""}) {
    const Ran ran = check_with("torture/sql/oracle/new.cc", fmt::format("#include {}", include));
    EXPECT_EQ(ran.status, 1) << include;
    EXPECT_THAT(
        ran.err,
        AllOf(HasSubstr(include),
              HasSubstr("may use only base torture/harness/verdict.h torture/sql/oracle\n")));
  }
  EXPECT_EQ(
      check_with("torture/sql/oracle/new.cc", "#include <map>\n#include \"base/text.h\"").status,
      0);
}

TEST_F(Layers, AFolderMayNotUseALaterOne) {
  for (const auto& [file, header] :
       {std::pair("base/new.h", "faults/points/points.h"),
        std::pair("faults/disk/new.h", "faults/record/recorder.h"),
        std::pair("faults/listen/new.h", "faults/record/mirror.h"),
        std::pair("engine/sql/new.h", "faults/tree/tree.h"),
        std::pair("engine/sql/new.h", "faults/disk/disk.h"),
        std::pair("torture/harness/new.h", "torture/findings/image.h"),
        std::pair("torture/search/new.h", "torture/report/summary.h"),
        std::pair("torture/programs/new.h", "engine/engine.h"),
        std::pair("torture/sql/run/new.h", "torture/programs/stand_in.h"),
        std::pair("torture/programs/new.h", "torture/sql/search/sql_subject.h"),
        std::pair("torture/stores/run/new.h", "torture/programs/shell_command.h"),
        std::pair("torture/stores/drivers/new.h", "dictionary/store.h"),
        std::pair("torture/stores/oracle/new.h", "torture/harness/timeline.h"),
        std::pair("torture/sql/run/new.h", "torture/stores/run/crashes.h"),
        std::pair("cli/options/new.h", "cli/output/terminal.h")}) {
    const Ran ran = check_with(file, fmt::format("#include \"{}\"", header));
    EXPECT_EQ(ran.status, 1) << file;
    EXPECT_THAT(ran.err, HasSubstr(header));
  }
}

TEST_F(Layers, TheCoreMayUseNoSubjectAndNothingOfTheEngine) {
  for (const char* folder : {"harness", "findings", "search", "report"}) {
    for (const char* header : {"torture/sql/oracle/history.h", "torture/programs/intact.h",
                               "engine/options.h", "redo/format.h"}) {
      const Ran ran = check_with(fmt::format("torture/{}/new.h", folder),
                                 fmt::format("#include \"{}\"", header));
      EXPECT_EQ(ran.status, 1) << folder << " " << header;
    }
  }
}

TEST_F(Layers, NoFileMayLieLoose) {
  for (const char* file : {"torture/loose.h", "faults/loose.cc", "torture/new/file.cc"})
    EXPECT_THAT(check_with(file, "").err, HasSubstr(fmt::format("{}: it is in no layer", file)));
}

}  // namespace
}  // namespace recount::testing
