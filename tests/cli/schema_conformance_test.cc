// Schema changes on the engine and on live servers. scripts/compare-servers runs many more scripts.

#include <cstdlib>

#include <fmt/format.h>

#include "base/text.h"
#include "tests/support/program.h"
#include "tests/support/schema_script.h"

namespace recount::testing {
namespace {

uint64_t from_environment(const char* name, uint64_t otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr ? otherwise : parse_number(text, 0, UINT32_MAX);
}

// For each script, its statements with their answers below them.
using Answers = std::map<uint64_t, std::string>;

class SchemaChanges : public ProgramTest {
 protected:
  void expect_same_answers(const std::string& server, const std::string& policy,
                           const Flavour& flavour) {
    const uint64_t first = from_environment("RECOUNT_FIRST_SCRIPT", 1);
    const uint64_t count = from_environment("RECOUNT_SCRIPTS", 100);
    write_scripts(first, count, flavour);
    // Only clean restarts are compared, so nothing needs a sync.
    const Answers real = answers("eatmydata recount sql " + server);
    ASSERT_EQ(real.size(), count);
    for (const char* dictionary : {"lmdb", "rocksdb"}) {
      Answers ours = answers(
          fmt::format("eatmydata recount sql --policy {} --dictionary {}", policy, dictionary));
      uint64_t agreed = 0;
      for (const auto& [seed, theirs] : real) {
        agreed += ours[seed] == theirs ? 1 : 0;
        if (ours[seed] != theirs)
          ADD_FAILURE() << "script " << seed << difference(ours[seed], theirs);
      }
      fmt::print("{} on {}: {} of {} scripts agree\n", policy, dictionary, agreed, count);
    }
  }

  static std::string mysql(const std::string& version) {
    return "--target mysql --server " + shell_quote(build_path("mysql/" + version + "/bin/mysqld"));
  }

 private:
  // Each statement is echoed, so that a difference shows where it is.
  void write_scripts(uint64_t first, uint64_t count, const Flavour& flavour) {
    std::array<std::string, 2> parts;
    for (uint64_t seed = first; seed < first + count; ++seed) {
      const SchemaScript script = draw_schema_script(seed, fmt::format("t{}", seed), flavour);
      for (size_t i = 0; i < parts.size(); ++i) {
        parts[i] += fmt::format("SELECT '#{}';\n", seed);
        for (const std::string& line :
             split(trim(i == 0 ? script.before_restart : script.after_restart), '\n'))
          parts[i] += fmt::format("SELECT \"{0}\"; {0}\n", line);
      }
    }
    write("s.sql", parts[0] + "RESTART;\n" + parts[1]);
  }

  Answers answers(const std::string& command) {
    Answers all;
    uint64_t seed = 0;
    const std::string printed = without_progress(sh(command + " -N --force s.sql 2>&1").out);
    for (const std::string& line : split(printed, '\n')) {
      if (line.starts_with('#')) {
        seed = parse_unsigned(line.substr(1)).value();
      } else if (!line.starts_with("Note")) {
        all[seed] += (line.starts_with("ERROR") ? line.substr(0, line.find(" (")) : line) + "\n";
      }
    }
    return all;
  }

  static std::string difference(const std::string& ours, const std::string& theirs) {
    const auto parted = std::mismatch(ours.begin(), ours.end(), theirs.begin(), theirs.end());
    const size_t line = ours.rfind('\n', static_cast<size_t>(parted.first - ours.begin()) - 1) + 1;
    const auto rest = [&](const std::string& text) {
      return split(text.substr(line), '\n').front();
    };
    return fmt::format(":\n{}engine: {}\nserver: {}", ours.substr(0, line), rest(ours),
                       rest(theirs));
  }
};

// `./run test` installs these from conda-forge, where it can.
class MySqlSchemaChanges : public SchemaChanges {
 protected:
  void SetUp() override {
    if (!exists(build_path("mysql"))) GTEST_SKIP() << "MySQL needs x86-64 and micromamba";
  }
};

TEST_F(SchemaChanges, GetTheAnswersOfMariaDb) {
  expect_same_answers("--target mariadb", "mariadb", {});
}

TEST_F(MySqlSchemaChanges, GetTheAnswersOfVersion57) {
  expect_same_answers(mysql("5.7.20"), "mysql-5.7", {.renames_columns = false});
}

TEST_F(MySqlSchemaChanges, GetTheAnswersOfVersion80) {
  expect_same_answers(mysql("8.0.33"), "mysql-8.0", {.has_row_alias = true});
}

TEST_F(MySqlSchemaChanges, GetTheAnswersOfMyIsam) {
  expect_same_answers(mysql("5.7.20") + " --set default_storage_engine=MyISAM", "myisam",
                      {.renames_columns = false, .is_innodb = false});
}

}  // namespace
}  // namespace recount::testing
