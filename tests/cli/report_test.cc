// The HTML page and JUnit XML.

#include "base/error.h"
#include "base/text.h"
#include "tests/support/program.h"
#include "tests/support/summary.h"

namespace recount::testing {
namespace {

class Report : public ProgramTest {
 protected:
  std::string chromium(const std::string& arguments) {
    return output_of(
        "chromium --headless --disable-gpu --disable-quic --no-first-run "
        "--disable-background-networking "
        "--disable-component-update --disable-sync --user-data-dir=\"$(mktemp -d -p .)\" "
        "$( ((EUID == 0)) && echo --no-sandbox) " +
        arguments);
  }

  // Asks the page as Chromium has understood it.
  void load(const std::string& page) { write("dom.html", chromium("--dump-dom " + page)); }

  std::string query(const std::string& xpath, const std::string& file = "--html dom.html") {
    return std::string(trim(
        output_of(fmt::format("xmllint --xpath {} {} 2>/dev/null", shell_quote(xpath), file))));
  }
};

TEST_F(Report, ACampaignShowsItsPointsItsWindowAndItsFindings) {
  output_of("recount torture --seed 1 --crashes 300; recount report crashes --html page.html");
  load("page.html");
  EXPECT_EQ(query("sum(//tr[td='total']/td[contains(@class, 'number')])"), "300");
  EXPECT_THAT(query("string(//h2[.='Fault points with no kill']/following-sibling::p)"),
              HasSubstr("/after"));
  EXPECT_EQ(query("sum(//table[.//th='crashes']//td[2])"), query("string(//tr[td='total']/td[3])"));
  EXPECT_THAT(query("string(//section/h2)"), HasSubstr("WINDOW no-reuse"));
  EXPECT_EQ(
      query("count(//script | //link | //*[@src] | //*[@href][not(starts-with(@href, '#'))])"),
      "0");
}

TEST_F(Report, ViolationsComeBeforeACommonerWindow) {
  output_of(
      "finds recount torture --seed 1 --crashes 1000 --workload basic --keep-going --no-shrink "
      "--bug "
      "redo-deleted-early; finds recount report crashes --html page.html");
  load("page.html");
  EXPECT_THAT(query("string(//ol/li[1])"), HasSubstr("VIOLATION"));
  EXPECT_THAT(query("string(//ol/li[last()])"), HasSubstr("WINDOW"));
  EXPECT_THAT(query("string(//section[last()]/h2)"), HasSubstr("WINDOW"));
}

TEST_F(Report, ThePageStartsWithTheConclusionAndGivesTheCoverage) {
  const torture::Summary summary =
      summary_of(sh("mkdir d; echo old >d/f; recount exec --json --data d --check 'test -e f' -- "
                    "/usr/sbin/xfs_io -c 'mmap 0 4' -c 'mwrite 0 4' d/f"));
  output_of("recount report crashes --html page.html");
  load("page.html");
  EXPECT_THAT(query("string(//tr[th='Result']/td)"), HasSubstr("The promise held"));
  EXPECT_EQ(query("concat(//tr[starts-with(td, 'positions')]/td[2], ' ', //tr[starts-with(td, "
                  "'positions')]/td[3])"),
            fmt::format("{} of {}", summary.coverage.positions_tried, summary.coverage.positions));
  EXPECT_EQ(query("string(//tr[td='power losses']/td[2])"),
            std::to_string(summary.coverage.power_states));
  EXPECT_EQ(query("string(//p[@class='warning'])"), "Not seen: stores to f between system calls.");
}

TEST_F(Report, ATimelineHasLanesTheWindowTheLostWriteAndTheCrash) {
  write("s.sql",
        "CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY); BEGIN; INSERT INTO t VALUES (7); "
        "COMMIT; CRASH POWER;");
  output_of(
      "finds recount explore s.sql --crash power --bug commit-not-synced; finds recount report "
      "crashes/durable-* --html page.html");
  load("page.html");
  EXPECT_EQ(query("//table[@class='timeline']//th/text()"),
            "connection default\nredo\ndictionary\ndurable\nids of `t`\nhanded out");
  const std::string inserted = "//tr[contains(., 'VALUES (7)')]";
  EXPECT_EQ(query(inserted + "/td[@class='number']/text()"), "0\n7");
  EXPECT_EQ(query("count(" + inserted + "//i[@class='window' or @class='breach'])"), "1");
  EXPECT_THAT(query("string(//td[@class='beat lost' or @class='beat torn'])"),
              HasSubstr("counter of `t` to 7"));
  EXPECT_EQ(query("count(//tr[last()][@class='crash']//i[@class='breach'])"), "1");

  chromium("--screenshot=light.png --blink-settings=preferredColorScheme=1 page.html");
  chromium("--screenshot=dark.png --blink-settings=preferredColorScheme=0 page.html");
  EXPECT_NE(read_file(path("light.png")), read_file(path("dark.png")));
}

TEST_F(Report, AProgramsTimelineHasALaneForEachFileAndTheRemedyInItsPlace) {
  output_of(
      "mkdir d; echo old >d/f; finds recount exec --seed 1 --data d -- sh -c 'echo \"<b>\"; gzip "
      "d/f';"
      "finds recount report crashes --html page.html");
  load("page.html");
  EXPECT_EQ(query("//table[@class='timeline']//th/text()"), "f.gz\nf\nits output");
  EXPECT_EQ(query("string(//table[@class='timeline']//tr[1]/td[3]/span[@class='what'])"), "<b>");
  EXPECT_THAT(query("string(//td[@class='beat lost'])"), HasSubstr("write to f.gz"));
  EXPECT_THAT(query("string(//tr[@class='remedy'])"), HasSubstr("fsync f.gz"));
  EXPECT_THAT(query("string(//tr[@class='remedy']/following-sibling::tr[1]/td[2])"),
              HasSubstr("removal of f"));
}

TEST_F(Report, ALostWriteShowsItsStackAndItsRemedyComesBeforeTheOutput) {
  output_of(
      fmt::format("mkdir d; touch d/f; finds recount exec --seed 1 --data d --check '! test -s "
                  "$RECOUNT_OUTPUT || "
                  "test -s f' -- {} d/f;"
                  "finds recount report crashes --html page.html",
                  shell_quote(build_path("tests/recount_careless"))));
  load("page.html");
  EXPECT_THAT(query("string(//td[@class='beat lost']/details[@open])"), HasSubstr("(careless.cc:"));
  EXPECT_THAT(query("string(//tr[@class='remedy']/following-sibling::tr[1])"), HasSubstr("stdout"));
}

TEST_F(Report, AReleasedImageKeepsThePlaceOfItsRemedyItsOutputAndItsStacks) {
  output_of(
      "finds recount report \"$SRC/tests/fixtures/format-2/image-exec-remedy.tar.zst\" --html "
      "page.html");
  load("page.html");
  EXPECT_THAT(query("string(//tr[@class='remedy']/following-sibling::tr[1])"),
              HasSubstr("removal of f"));
  EXPECT_EQ(query("count(//span[.='packing'] | //td[@class='beat lost']/details[@open])"), "2");
}

TEST_F(Report, AnOlderImageOfAProgramStillGetsItsTimeline) {
  output_of(
      "finds recount report \"$SRC/tests/fixtures/format-2/image-exec.tar.zst\" --html page.html");
  load("page.html");
  EXPECT_THAT(query("string(//table[@class='timeline']//tr[last()][@class='remedy'])"),
              HasSubstr("fsync"));
}

TEST_F(Report, NamesAndPathsStayTextEverywhere) {
  const std::string name = "<img src=x>&\"]]>\x1b[2J";
  const std::string shown = "<img src=x>&\"]]>\\x1b[2J";
  write("s.sql", fmt::format("CREATE TABLE `{0}` (id INT AUTO_INCREMENT PRIMARY KEY); CONNECTION "
                             "`{0}`; INSERT INTO `{0}` VALUES ();",
                             name));
  const std::string out = shell_quote("<blink>\x1b'");
  const Ran ran = sh(fmt::format(
      "finds recount explore s.sql --bug insert-not-logged --junit j.xml --out {0}; finds recount "
      "report {0} "
      "--html page.html;"
      "recount inspect {0}/no-*; finds recount replay -v {0}/no-*; recount inspect --json {0}/no-*",
      out));
  EXPECT_EQ(ran.status, 0) << ran;
  EXPECT_THAT(ran.out + ran.err, AllOf(HasSubstr(shown), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(query("string(//failure)", "j.xml"), HasSubstr(shown));
  load("page.html");
  EXPECT_EQ(query("count(//img | //blink)"), "0");
  EXPECT_THAT(query("string(//section)"), AllOf(HasSubstr(shown), HasSubstr("<blink>")));
}

TEST_F(Report, JunitTellsAViolationFromARunThatCouldNotBeJudged) {
  const auto counts = [&](const std::string& command) {
    sh("recount " + command + " --junit ci/j.xml");
    return query(
        "concat(count(//failure) > 0, ' ', count(//error), ' ', //@tests = count(//testcase))",
        "ci/j.xml");
  };
  EXPECT_EQ(counts("torture --seed 1 --crashes 100"), "false 0 true");
  EXPECT_EQ(counts("torture --target mysql --server nowhere"), "false 1 true");
  EXPECT_EQ(counts("torture --seed 1 --crashes 5000 --bug insert-not-logged"), "true 0 true");
  EXPECT_EQ(counts("sql --check -e 'SELECT 1'"), "true 0 true");
}

}  // namespace
}  // namespace recount::testing
