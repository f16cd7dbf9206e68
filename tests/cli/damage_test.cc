// Whatever is done to a directory's files, opening it gives the right counters, loses a tail that
// cannot be told from an unsynced one, or is an error that names the file and changes nothing.

#include "base/random.h"
#include "faults/tree/tree.h"
#include "tests/support/database.h"
#include "tests/support/errors.h"
#include "tests/support/program.h"

namespace recount::testing {
namespace {

using redo::kSectorBytes;

class Damage : public DictionaryTest {
 protected:
  // Ids 1 to 3 are in the dictionary. 4 to 7 are in the second segment, a block each.
  void fill(const std::string& policy) {
    Database database({.dictionary = GetParam(), .policy = policy, .segment_bytes = 2560});
    database.run("CREATE TABLE quiet (id INT AUTO_INCREMENT PRIMARY KEY, u INT UNIQUE)");
    database.run("INSERT INTO quiet (u) VALUES (1), (2)");
    database.run("INSERT INTO t (a) VALUES (1), (2), (3)");
    database.run("CHECKPOINT");
    database.reopen();
    for (int i = 0; i < 4; ++i) database.insert();
    database.drop();
    whole = read_tree(database.path());
  }

  std::string bytes_of(const std::string& file) const { return whole.at(file).content.bytes(); }

  Tree with(const std::string& file, const std::string& bytes) const {
    Tree files = whole;
    files.at(file).content = Blob(bytes);
    return files;
  }

  Tree flipped(const std::string& file, size_t offset, uint64_t bits = 0xff) const {
    std::string bytes = bytes_of(file);
    bytes[offset] = static_cast<char>(bytes[offset] ^ bits);
    return with(file, bytes);
  }

  // The count of rows and the next id, or else the error.
  std::string open(const Tree& files) {
    write_tree(files, path("data"));
    std::string found;
    const std::string error = error_of([&] {
      engine::Engine engine(path("data"), {});
      sql::Connection connection(engine);
      found = fmt::format("{} {}", ask(connection, "SELECT COUNT(*) FROM t"),
                          engine.find_table("t")->counter()->next());
    });
    EXPECT_TRUE(!found.empty() || read_tree(path("data")) == files)
        << "it is changed after: " << error;
    return found.empty() ? error : found;
  }

  // Through the program, since LMDB can fault.
  void expect_right_counters_or_an_error(const Tree& files, const std::string& file,
                                         const std::string& counters) {
    write_tree(files, path("data"));
    const Ran ran =
        sh("recount sql -N --data data -e 'SELECT AUTO_INCREMENT FROM information_schema.TABLES'");
    EXPECT_THAT(ran.out, ::testing::AnyOf(counters, ran.status == 0 ? counters : ""));
    if (ran.status == 0) return;
    EXPECT_EQ(ran.status, 2) << ran;
    // RocksDB does not say which of its files has lost a write, and neither store which is too old.
    const bool names_file = GetParam() == "lmdb" || !file.starts_with("dictionary");
    EXPECT_THAT(ran.err, ::testing::AnyOf(HasSubstr("data/" + (names_file ? file : "dictionary")),
                                          HasSubstr("the dictionary is older")));
    EXPECT_TRUE(!ran.out.empty() || read_tree(path("data")) == files)
        << "it is changed after: " << ran.err;
  }

  // The reader is the same for both, and RocksDB is slow to open.
  static size_t stride() { return GetParam() == "lmdb" ? 1 : 13; }

  Tree whole;
};
ON_BOTH_DICTIONARIES(Damage);

const std::string kFirst = "redo/000001.log";
const std::string kLast = "redo/000002.log";

TEST_P(Damage, EachByteOfTheRedoLogFlipped) {
  fill("mysql-8.0");
  std::map<std::string, size_t> outcomes;
  for (const std::string& file : {kFirst, kLast}) {
    const size_t size = bytes_of(file).size();
    for (size_t offset = 0; offset < size; offset += stride()) {
      std::string outcome = open(flipped(file, offset));
      if (outcome.find(file + " is damaged at offset") != std::string::npos) outcome = "refused";
      ++outcomes[outcome];
      const bool in_last_flush = file == kLast && offset >= size - kSectorBytes;
      EXPECT_THAT(outcome, ::testing::AnyOf("7 8", in_last_flush ? "6 7" : "refused"))
          << file << " at " << offset;
    }
  }
  EXPECT_EQ(outcomes.size(), 3U);
}

TEST_P(Damage, TheRedoLogCutAtEachLength) {
  fill("mysql-8.0");
  for (size_t size = 0; size < bytes_of(kFirst).size(); size += stride()) {
    EXPECT_THAT(open(with(kFirst, bytes_of(kFirst).substr(0, size))),
                HasSubstr(kFirst + " is damaged"))
        << size;
  }
  for (size_t size = 0; size < bytes_of(kLast).size(); size += stride()) {
    const size_t rows = 2 + size / kSectorBytes;
    EXPECT_THAT(open(with(kLast, bytes_of(kLast).substr(0, size))),
                HasSubstr(size < kSectorBytes ? kLast + " is damaged"
                                              : fmt::format("{} {}", rows, rows + 1)))
        << size;
  }
}

TEST_P(Damage, ASampleOfFlipsAndCutsOutsideTheLog) {
  for (const char* policy : {"mysql-5.7", "mariadb", "myisam"}) {
    fill(policy);
    Random random(checksum(policy));
    std::vector<std::pair<std::string, size_t>> places;
    for (const auto& [file, node] : whole) {
      const std::string& bytes = node.content.bytes();
      if (file.starts_with("redo") || bytes.empty()) continue;
      // Most of a page is zeros that mean nothing.
      for (size_t offset = 0; offset < bytes.size(); ++offset) {
        if (bytes.find_first_not_of('\0', offset - std::min<size_t>(offset, 7)) <= offset + 7)
          places.emplace_back(file, offset);
      }
    }
    for (int i = 0; i < 60 && !HasFailure(); ++i) {
      const auto [file, offset] = random.pick(places);
      SCOPED_TRACE(fmt::format("{}, {} at {}, turn {}", policy, file, offset, i));
      const Tree files = i % 6 == 0
                             ? with(file, bytes_of(file).substr(0, offset))
                             : flipped(file, offset, i % 2 == 0 ? 0xff : 1U << random.below(8));
      expect_right_counters_or_an_error(files, file, "3\n8\n");
    }
  }
}

TEST_P(Damage, AMissingSegmentAndADictionaryOlderThanTheLogAreRefused) {
  fill("mysql-8.0");
  for (const std::string& file : {kFirst, kLast}) {
    Tree files = whole;
    files.erase(file);
    EXPECT_THAT(open(files), AllOf(HasSubstr(kLast), HasSubstr("missing")));
  }
  write_tree(whole, path("data"));
  engine::Engine(path("data"), {}).close();
  Tree mixed = read_tree(path("data"));
  std::erase_if(mixed, [](const auto& entry) { return entry.first.starts_with("dictionary"); });
  for (const auto& entry : whole) {
    if (entry.first.starts_with("dictionary")) mixed.insert(entry);
  }
  EXPECT_THAT(open(mixed), HasSubstr("the dictionary is older than its redo log"));
}

// Each value that is left has a right checksum.
TEST_P(Damage, ALostLastRowCannotLowerACounterThatComesFromTheRows) {
  fill("mysql-5.7");
  write_tree(whole, path("data"));
  {
    const auto store = dictionary::find_backend(GetParam())
                           .open(path("data/dictionary"), dictionary::Access::write);
    dictionary::Batch loss;
    store->scan({"r", "s"}, dictionary::Direction::descending,
                [&](std::string_view key, std::string_view /*value*/) {
                  if (key[dictionary::kSlotPrefixBytes - 1] == dictionary::kRowSlot)
                    loss.writes.push_back({std::string(key)});
                  return loss.writes.empty();
                });
    store->commit(loss);
  }
  EXPECT_THAT(open(read_tree(path("data"))), HasSubstr("not those of its checkpoint"));
}

using DamagedLmdb = ProgramTest;

TEST_F(DamagedLmdb, ASignalBecomesAnErrorThatNamesTheFile) {
  output_of(
      "recount sql --data d -e 'CREATE TABLE t (id INT)'; truncate -s 8192 d/dictionary/data.mdb");
  const Ran ran = sh("ASAN_OPTIONS=handle_sigbus=0 recount sql --data d -e 'SELECT 1'");
  EXPECT_EQ(ran.status, 2);
  EXPECT_EQ(ran.err,
            "recount: the database died of SIGBUS; d/dictionary/data.mdb may be damaged\n");
  EXPECT_THAT(
      output_of("recount inspect d"),
      AllOf(HasSubstr("Problem: d/dictionary/data.mdb is damaged"), HasSubstr("defines `t`")));
}

}  // namespace
}  // namespace recount::testing
