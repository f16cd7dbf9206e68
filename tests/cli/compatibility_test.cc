// What a release has promised. Lines and fixtures are added to these, and never changed or removed.

#include "base/text.h"
#include "engine/policy.h"
#include "tests/cli/servers.h"

namespace recount::testing {
namespace {

class Formats : public DictionaryTest {
 protected:
  void unpack(int format, const std::string& policy) {
    output_of(fmt::format(
        "rm -rf d; mkdir d; tar -xf \"$SRC/tests/fixtures/format-{}/directory-{}-{}.tar.zst\" -C d",
        format, GetParam(), policy));
  }
  void expect_every_directory_opens_whole(int format);
};
ON_BOTH_DICTIONARIES(Formats);

// scripts/make-fixtures has the statements that made them.
void Formats::expect_every_directory_opens_whole(int format) {
  const std::map<std::string, int> next_order{{"mysql-8.0", 41}, {"mariadb", 41}, {"mysql-5.7", 4},
                                              {"alisql", 41},    {"myisam", 41},  {"strict", 101}};
  for (const auto& [policy, next] : next_order) {
    SCOPED_TRACE(policy);
    unpack(format, policy);
    EXPECT_THAT(output_of("recount inspect d"),
                AllOf(HasSubstr("unproven"), Not(HasSubstr("Problem"))));
    write("s.sql", fmt::format(R"(
      SHOW TABLES;
      #> naïve log
      #> orders
      SELECT * FROM orders WHERE id = 1;
      #> 1{0}Crème{0}-2.25{0}0.125{0}2026-01-31 23:59:59.500{0}2026-02-01{0}-01:02:03{0}paid{0}ab
      INSERT INTO orders (item) VALUES ('new');
      SELECT id, item, price FROM orders WHERE id > 1;
      #> 2{0}rope{0}7.00
      #> 3{0}tar{0}1.50
      #> {1}{0}new{0}1.50
      INSERT INTO orders (item) VALUES ('CREME');
      #> ERROR 1062
      SELECT * FROM `naïve log`;
      #> stored{0}18446744073709551000
      #> logged{0}18446744073709551001
      ALTER TABLE `naïve log` DISCARD TABLESPACE;
      ALTER TABLE `naïve log` IMPORT TABLESPACE;
      SELECT line FROM `naïve log`;
      #> stored)",
                               '\t', next));
    output_of("recount sql --check --data d s.sql");
  }
}

TEST_P(Formats, EveryDirectoryOfFormat1OpensWhole) { expect_every_directory_opens_whole(1); }
TEST_P(Formats, EveryDirectoryOfFormat2OpensWhole) { expect_every_directory_opens_whole(2); }

// Its keys were made without trailing spaces, whatever the policy, and must be looked up so.
TEST_P(Formats, ADirectoryStaysOfFormat1UntilItIsAlteredAndKeepsItsCollations) {
  for (const char* policy : {"mysql-8.0", "mariadb", "myisam"}) {
    unpack(1, policy);
    EXPECT_THAT(
        output_of("recount sql --data d -e 'DELETE FROM orders WHERE id = 3'; cat d/identity"),
        HasSubstr("format 1"));
    write("s.sql", R"(
      ALTER TABLE orders MODIFY id BIGINT AUTO_INCREMENT, DROP weight, ADD UNIQUE (day);
      CRASH;
      INSERT INTO orders (item) VALUES ('new');
      INSERT INTO orders (item) VALUES ('rope ');
      #> ERROR 1062
      SELECT id FROM orders;
      #> 1
      #> 2
      #> 41
      CHECK TABLE orders;
      #> test.orders	check	status	OK)");
    EXPECT_THAT(output_of("recount sql --check --data d s.sql && cat d/identity"),
                HasSubstr("format 2"));
  }
}

class Released : public ProgramTest {
 protected:
  torture::Counts replay_those_of_databases() {
    const std::string replay = "recount replay --expect saved --json --timeout 1m ";
    if (has_postgres_15()) {
      EXPECT_EQ(
          summary_of(
              sh(replay + "image-postgres.tar.zst --server /usr/lib/postgresql/15/bin/postgres"))
              .verdicts,
          torture::Counts{.window = 1});
    } else {
      EXPECT_THAT(sh(replay + "image-postgres.tar.zst").err, HasSubstr("those of PostgreSQL 15"));
    }
    return summary_of(sh(replay + "image-engine-* image-[ms]*")).verdicts;
  }
};

TEST_F(Released, EveryImageOfFormat1ReplaysToItsVerdictAndIsShownWhole) {
  output_of("cp \"$SRC\"/tests/fixtures/format-1/image-* .");
  EXPECT_THAT(output_of("recount replay image-exec.tar.zst --check 'test -s link' --expect saved"),
              HasSubstr("VIOLATION check"));
  EXPECT_EQ(replay_those_of_databases(), (torture::Counts{.window = 2, .violation = 5}));
  for (const std::string& name : list_directory(path(""))) {
    // Each event and each operation is a line of its file.
    const std::string json = output_of("recount inspect --json " + name);
    const auto count = [&](const std::string& text, const std::string& member) {
      write("text", text);
      return sh(fmt::format("grep -c '\"{}\":' text", member)).out;
    };
    EXPECT_EQ(count(json, "sql"), count(output_of("tar -xOf " + name + " history.json"), "sql"))
        << name;
    EXPECT_EQ(count(json, "fate"), count(sh("tar -xOf " + name + " trace.json").out, "fate"))
        << name;
  }
  EXPECT_THAT(sh("recount shrink image-engine-kill.tar.zst").out, HasSubstr("INSERT INTO"));
}

// Its history holds them whole, and today's observations do not.
TEST_F(Released, AnImageOfFormat1WithLongValuesKeepsItsVerdict) {
  EXPECT_THAT(
      output_of("recount replay \"$SRC/tests/fixtures/format-1/long-values-image.tar.zst\""),
      HasSubstr("the same as the saved one: window"));
}

TEST_F(Released, EveryImageOfFormat2ReplaysToItsVerdict) {
  output_of("cp \"$SRC\"/tests/fixtures/format-2/image-* .");
  EXPECT_THAT(output_of("recount replay image-exec.tar.zst --check 'test -s link' --expect saved"),
              HasSubstr("VIOLATION check"));
  EXPECT_EQ(replay_those_of_databases(), (torture::Counts{.window = 2, .violation = 6}));
}

TEST_F(Released, AnImageOfDamageKeepsItsVerdict) {
  const std::string replay = "recount replay \"$SRC/tests/fixtures/format-3/image-damage.tar.zst\"";
  EXPECT_THAT(output_of(replay + " --check 'grep -qx old f' --expect saved"),
              HasSubstr("VIOLATION detects"));
  output_of(replay + " --check 'grep -qx old f || exit 65'");
}

// The older fixtures have the members of every subject in their manifests.
TEST_F(Released, AnImageWithTheMembersOfItsOwnSubjectAloneKeepsItsVerdict) {
  output_of("cp \"$SRC\"/tests/fixtures/format-2/own-members-* .");
  EXPECT_THAT(output_of("recount replay own-members-exec-image.tar.zst --expect saved"),
              HasSubstr("remedy:    fsync f.gz before operation 5"));
  EXPECT_THAT(output_of("recount replay own-members-sqlite-image.tar.zst --expect saved"),
              HasSubstr("remedy:    fsync the directory . before step 2 is answered"));
}

TEST_F(Released, AnImageWithHolesKeepsItsVerdictAndItsData) {
  const std::string replay = "recount replay \"$SRC/tests/fixtures/format-2/image-holes.tar.zst\"";
  output_of(replay + " --check 'test -s f' --expect saved");
  output_of(
      replay +
      " --check 'test $(dd if=sparse bs=1 skip=1G count=4)$(stat -c %s sparse) = data3221225472'");
}

TEST_F(Released, ARecordingOfVersion1AndAnImageWithItsOwnRuleKeepTheirVerdicts) {
  output_of("cp \"$SRC\"/tests/fixtures/recording-1/* .");
  const std::string run = "recount exec --json --seed 1 --recording recording-files.tar.zst";
  EXPECT_THAT(violation_in(summary_of(sh(run), 1)).explanation, HasSubstr("rename of sed"));
  EXPECT_TRUE(
      summary_of(sh(run + " --check '! test -s $RECOUNT_OUTPUT || test h -ef s/a'")).exhaustive);
  EXPECT_THAT(output_of("recount replay image-intact.tar.zst --expect saved"),
              HasSubstr("VIOLATION intact: f is empty"));
  // The rule holds hashes of contents, which have to stay what they were.
  output_of(
      "tar -xf image-intact.tar.zst; echo new >data/f; tar --zstd -cf mended manifest.json "
      "history.json scenario.json intact.bin data; recount replay mended");
}

// Its program overwrote a directly, then b with an fdatasync, and printed "done".
TEST_F(Released, ARecordingOfVersion2KnowsItsDirectWrites) {
  const std::string run =
      "recount exec --recording \"$SRC/tests/fixtures/recording-2/direct-writes.tar.zst\" "
      "--check '! grep -q done $RECOUNT_OUTPUT || ! grep -q o a'";
  EXPECT_EQ(sh(run).status, 0);
  EXPECT_EQ(sh(run + " --fs btrfs").status, 1);
}

TEST_F(Released, EveryCommandOptionNameAndJsonMemberIsStillThere) {
  const std::vector<std::string> today = split(output_of("\"$SRC/tests/cli/interface.sh\""), '\n');
  const std::vector<std::string> released =
      split(trim(read_file(source_path("tests/cli/interface.txt"))), '\n');
  // An option may gain values after those that it had.
  for (const std::string& line : released)
    EXPECT_THAT(today,
                ::testing::Contains(::testing::AnyOf(line, ::testing::StartsWith(line + "|"))));
  for (const std::string& line : today) {
    EXPECT_TRUE(line.empty() || std::count(released.begin(), released.end(), line) == 1)
        << "add this to interface.txt: " << line;
  }
}

}  // namespace
}  // namespace recount::testing
