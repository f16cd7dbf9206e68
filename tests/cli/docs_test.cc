// The manual is held to the program: its commands are run as they stand, and its lists are whole.

#include "base/text.h"
#include "tests/support/program.h"
#include "torture/programs/program_image.h"
#include "torture/report/summary.h"
#include "torture/sql/findings/sql_image.h"
#include "torture/stores/findings/store_image.h"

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

std::string without_numbers(const std::string& text) {
  std::string rest;
  for (const char each : text) {
    if (each < '0' || each > '9') rest += each;
  }
  return rest;
}

// "…" stands for anything.
std::optional<std::string> first_line_missing(const std::vector<std::string>& lines,
                                              const std::string& output, bool numbers_vary) {
  const std::string text = numbers_vary ? without_numbers(output) : output;
  size_t at = 0;
  for (const std::string& shown : lines) {
    const std::string line = numbers_vary ? without_numbers(shown) : shown;
    for (std::string_view rest = line; !rest.empty();) {
      const std::string_view piece = rest.substr(0, rest.find("…"));
      if ((at = text.find(piece, at)) == std::string::npos) return shown;
      rest.remove_prefix(std::min(rest.size(), piece.size() + std::string_view("…").size()));
    }
  }
  return std::nullopt;
}

// As GitHub makes it from a heading.
std::string anchor_of(std::string_view heading) {
  std::string anchor;
  for (const char each : to_lower(trim(heading.substr(heading.find(' '))))) {
    if (each == ' ' || each == '-') anchor += '-';
    if (std::isalnum(static_cast<unsigned char>(each)) != 0 || each == '_') anchor += each;
  }
  return anchor;
}

std::vector<std::string> anchors_in(const std::string& path) {
  std::vector<std::string> anchors;
  for (const std::string& line : split(read_file(path), '\n')) {
    if (line.starts_with("##")) anchors.push_back(anchor_of(line));
  }
  return anchors;
}

void expect_every_member_named(const std::string& page, std::string_view members) {
  const std::string text = read_file(source_path(page));
  for (const std::string& member : split(members, ','))
    EXPECT_NE(text.find("`" + std::string(trim(member)) + "`"), std::string::npos)
        << page << " lacks " << member;
}

class Docs : public ProgramTest {
 protected:
  // What is shown must be printed, in that order. A command has to
  // succeed, unless its comment ends in "exits with 1".
  void follow(const std::string& page, bool numbers_vary = false) {
    write("run", "#!/bin/sh\n[ \"$1\" = test ] || exec recount \"$@\"\n");
    output_of("chmod +x run; cp -r \"$SRC/examples\" .; ln -s \"$SRC/torture\" .");
    const std::vector<Shown> commands = commands_in(page);
    EXPECT_GT(commands.size(), 1U);
    for (const Shown& shown : commands) {
      const Ran ran = sh(shown.command);
      EXPECT_EQ(ran.status, shown.command.ends_with("exits with 1") ? 1 : 0)
          << shown.command << ran;
      EXPECT_EQ(ran.err, "") << shown.command;
      const auto missing = first_line_missing(shown.output, ran.out, numbers_vary);
      EXPECT_FALSE(missing) << shown.command << "\ndoes not print: " << missing.value_or("") << "\n"
                            << ran.out;
    }
  }
};

TEST_F(Docs, TheReadmeDoesWhatItSays) { follow("README.md", true); }

TEST_F(Docs, ThePageOnServersDoesWhatItSays) { follow("docs/servers.md"); }

TEST_F(Docs, ThePageOnProgramsDoesWhatItSays) {
  ::setenv("PATH", (build_path("gallery/bin:") + std::getenv("PATH")).c_str(), 1);
  follow("docs/programs.md");
}

TEST_F(Docs, ThePageOnStoresDoesWhatItSays) { follow("docs/stores.md", true); }

TEST_F(Docs, ThePageOnFaultsDoesWhatItSays) { follow("docs/faults.md"); }

TEST_F(Docs, ThePageOnCiDoesWhatItSays) { follow("docs/ci.md"); }

TEST_F(Docs, ThePageOnTheEngineDoesWhatItSays) { follow("docs/engine.md"); }

TEST_F(Docs, EveryMemberOfASummaryAndOfAManifestIsDescribed) {
  expect_every_member_named("docs/command-line.md", torture::Summary::kFieldNames);
  expect_every_member_named("docs/command-line.md", torture::Coverage::kFieldNames);
  for (const std::string_view names :
       {torture::Manifest::kFieldNames, torture::SqlManifest::kFieldNames,
        torture::ProgramManifest::kFieldNames, torture::stores::StoreManifest::kFieldNames})
    expect_every_member_named("docs/formats.md", names);
}

TEST_F(Docs, EveryLinkLeadsSomewhere) {
  const std::string links = output_of("cd \"$SRC\" && grep -oH ']([^)]*)' README.md docs/*.md");
  for (const std::string& line : split(trim(links), '\n')) {
    const std::string page = source_path(line.substr(0, line.find(':')));
    const size_t start = line.find('(') + 1;
    const std::vector<std::string> link = split(line.substr(start, line.size() - start - 1), '#');
    const std::string target = link[0].empty() ? page : join_path(parent_path(page), link[0]);
    ASSERT_TRUE(exists(target)) << line;
    if (link.size() > 1) {
      EXPECT_THAT(anchors_in(target), ::testing::Contains(link[1])) << line;
    }
  }
}

}  // namespace
}  // namespace recount::testing
