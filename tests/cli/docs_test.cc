// The commands in the README, the tour and the page on servers are run as they stand.

#include "base/text.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

struct Shown {
  std::string command;
  std::vector<std::string> output;
};

// Each line of an sh block, and each "$ " line of a console block with the lines below it.
std::vector<Shown> commands_in(const std::string& page) {
  std::vector<Shown> commands;
  std::string block;
  for (const std::string& line : split(read_file(source_path(page)), '\n')) {
    if (line.starts_with("```")) {
      block = line.substr(3);
    } else if (block == "sh" || (block == "console" && line.starts_with("$ "))) {
      commands.push_back({line.substr(block == "sh" ? 0 : 2)});
    } else if (block == "console") {
      commands.back().output.push_back(line);
    }
  }
  return commands;
}

class Docs : public ProgramTest {
 protected:
  // What is shown must be printed, in that order; "…" stands for anything. A command has to
  // succeed, unless its comment ends in "exits with 1".
  void follow(const std::string& page) {
    write("run", "#!/bin/sh\n[ \"$1\" = test ] || exec recount \"$@\"\n");
    output_of("chmod +x run; cp -r \"$SRC/examples\" .");
    const std::vector<Shown> commands = commands_in(page);
    EXPECT_GT(commands.size(), 1U);
    for (const Shown& shown : commands) {
      const Ran ran = sh(shown.command);
      EXPECT_EQ(ran.status, shown.command.ends_with("exits with 1") ? 1 : 0)
          << shown.command << ran;
      EXPECT_EQ(ran.err, "") << shown.command;
      size_t at = 0;
      for (const std::string& line : shown.output) {
        for (std::string_view rest = line; !rest.empty() && at != std::string::npos;) {
          const std::string_view piece = rest.substr(0, rest.find("…"));
          at = ran.out.find(piece, at);
          EXPECT_NE(at, std::string::npos) << shown.command << "\ndoes not print: " << line << "\n"
                                           << ran;
          rest.remove_prefix(std::min(rest.size(), piece.size() + std::string_view("…").size()));
        }
      }
    }
  }
};

TEST_F(Docs, TheReadmeDoesWhatItSays) { follow("README.md"); }

TEST_F(Docs, ThePageOnServersDoesWhatItSays) { follow("docs/servers.md"); }

TEST_F(Docs, ThePageOnProgramsDoesWhatItSays) {
  ::setenv("PATH", (build_path("gallery/bin:") + std::getenv("PATH")).c_str(), 1);
  follow("docs/programs.md");
}

TEST_F(Docs, TheTourDoesWhatItSays) { follow("docs/tour.md"); }

}  // namespace
}  // namespace recount::testing
