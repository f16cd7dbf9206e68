#include <csignal>

#include "base/bytes.h"
#include "base/encoding.h"
#include "base/os/process.h"
#include "base/os/waiting.h"
#include "base/random.h"
#include "base/text.h"
#include "faults/tree/tree.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

struct Sample {
  uint64_t number = 0;
  std::optional<std::string> text;
  std::map<std::string, std::vector<int>> nested;

  friend bool operator==(const Sample&, const Sample&) = default;
  RECOUNT_FIELDS(number, text, nested)
};

TEST(Bytes, AValueComesBackAndEveryShorterPrefixIsRefused) {
  const Sample sample{UINT64_MAX, std::string("a\0b", 3), {{"k", {-1, 300}}}};
  const std::string bytes = encode(sample);
  EXPECT_EQ(decode<Sample>(bytes), sample);
  for (size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_THAT(error_of([&] { decode<Sample>(bytes.substr(0, size)); }), HasSubstr("malformed"));
  }
}

TEST(Bytes, AFalseCountAllocatesNothing) {
  EXPECT_THAT(error_of([] { decode<std::vector<std::string>>(encode(UINT64_MAX)); }),
              HasSubstr("malformed"));
}

TEST(Random, GivesThePublishedSplitMix64Values) {
  Random random(1234567);
  EXPECT_EQ(random.next(), 6457827717110365317U);
  EXPECT_EQ(random.next(), 3203168211198807973U);
}

TEST(Text, ControlCharactersAndBrokenUtf8CannotReachATerminal) {
  EXPECT_EQ(printable("é\x1b[2J\xff\xc2\x9b"), "é\\x1b[2J\\xff\\xc2\\x9b");
}

TEST(Text, AnUnknownNameGetsTheClosestAndTheList) {
  const std::vector<std::string> valid{"lmdb", "rocksdb"};
  EXPECT_THAT(
      [&] { fail_unknown("dictionary", "rockdb", valid); },
      ::testing::ThrowsMessage<Error>(::testing::StrEq(
          "unknown dictionary 'rockdb' (did you mean 'rocksdb'?); choose from lmdb, rocksdb")));
}

using Shell = ProgramTest;
TEST_F(Shell, AQuotedWordSurvivesIt) {
  const std::string word = "it's $HOME `x` \"é\" *";
  EXPECT_EQ(output_of("printf %s " + shell_quote(word)), word);
}

TEST(Encoding, EveryUsualFormGivesTheSameText) {
  for (const std::string& bytes :
       {std::string("é€\nb"), std::string("\xef\xbb\xbfé€\r\nb"), std::string("\xe9\x80\rb"),
        std::string("\xff\xfe\xe9\0\xac\x20\n\0b\0", 10),
        std::string("\xfe\xff\0\xe9\x20\xac\0\n\0b", 10)}) {
    EXPECT_EQ(decode_text(bytes, "f"), "é€\nb");
  }
}

TEST(Encoding, AMixtureIsRefusedWithBothLines) {
  EXPECT_THAT(error_of([] { decode_text("a\né\n\xe9\n", "f"); }),
              HasSubstr("line 2 has UTF-8, and line 3 has a byte that is not"));
}

TEST(Tree, WritingOneOverAnotherLeavesExactlyTheNewOne) {
  const Scratch scratch;
  const Node directory{Node::Kind::directory};
  write_tree({{"a", directory},
              {"a/x", {.content = Blob("long text")}},
              {"b", {.content = Blob("long text")}}},
             scratch.path("d"));
  const Tree wanted{{"a", {.content = Blob("x")}},
                    {"b", {.content = Blob("b")}},
                    {"c", {Node::Kind::symlink, Blob("b")}},
                    {"d", {.content = Blob("b"), .first_name = "b"}}};
  write_tree(wanted, scratch.path("d"));
  EXPECT_EQ(read_tree(scratch.path("d")), wanted);
}

TEST(Scratch, WhatAKilledProcessLeftIsClearedAndNothingElse) {
  const Scratch in_use;
  Child child([](Channel& channel) {
    const Scratch own;
    channel.send(own.root());
    channel.receive_patiently();
  });
  const std::string abandoned = child.channel().receive().value();
  const std::string strangers = in_use.root() + "-not-ours";
  make_directories(strangers);
  EXPECT_EQ(child.kill().signal, SIGKILL);

  const Scratch next;
  EXPECT_FALSE(exists(abandoned));
  EXPECT_TRUE(exists(in_use.root()));
  EXPECT_TRUE(exists(strangers));
  remove_tree(strangers);
}

TEST(TimeLimits, ATimeoutCountsWaitingAndNotAPause) {
  using std::chrono::hours;
  const TimeLimit timeout = TimeLimit::timeout(hours(3));
  TimeLimit::count_wait(hours(1), hours(100));
  EXPECT_EQ(timeout.left(), hours(2));
  TimeLimit::count_wait(hours(5), hours(1));
  EXPECT_FALSE(timeout.has_passed());
  EXPECT_TRUE(timeout.but_by(Clock::now()).has_passed());
  TimeLimit::count_wait(hours(1), hours(1));
  EXPECT_TRUE(timeout.has_passed());
}

}  // namespace
}  // namespace recount::testing
