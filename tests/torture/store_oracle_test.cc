// The oracle of stores, against a model store and against trying every set of writes.

#include "torture/stores/oracle/store_oracle.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include "base/random.h"
#include "torture/stores/run/store_script.h"

namespace recount::torture::stores {
namespace {

using ::testing::HasSubstr;
using Contents = std::map<std::string, std::string>;

Answer scan_of(const Contents& contents) {
  Answer answer;
  for (const auto& [key, value] : contents) answer.rows[key] = Value::of(hex_of_value(value));
  return answer;
}

// A history, as a driver would have given it.
class Told {
 public:
  explicit Told(const std::string& hello) : oracle_(Promise::of(hello), false) { open({}); }

  Told& open(const Contents& contents) { return ask("open", scan_of(contents)); }
  Told& send(const std::string& request) {
    oracle_.note(shared({.step = ++step_, .call = Call::of(Request::parse(request))}));
    return *this;
  }
  Told& ask(const std::string& request, const Answer& answer = {}) {
    send(request).oracle_.note(shared({.step = step_, .answer = answer}));
    return *this;
  }
  Told& crash(bool power, const Contents& contents) {
    oracle_.note(shared({.crash = Crash{.power = power}}));
    return open(contents);
  }

  Verdict after(bool power, const Contents& contents, std::optional<uint64_t> next = {}) const {
    History recovery{shared({.call = Call::of({Request::Kind::open})}),
                     shared({.answer = scan_of(contents)})};
    if (next) {
      recovery.push_back(shared({.call = Call::of({Request::Kind::next})}));
      recovery.push_back(shared({.answer = Answer{.id = next}}));
    }
    return oracle_.judge({.power = power}, recovery).verdict;
  }
  Rule broken_by_kill(const Contents& contents) const { return after(false, contents).rule; }
  Rule broken_by_power(const Contents& contents) const { return after(true, contents).rule; }
  const Verdict& failure() const { return oracle_.failure(); }

 private:
  Oracle oracle_;
  uint64_t step_ = 0;
};

Answer refusal() { return {.kind = Answer::Kind::error, .follows_failed_call = true}; }

TEST(StoreOracle, EachWordOfThePromiseSaysWhenAWriteIsKept) {
  EXPECT_EQ(Told("").ask("put 61 01").broken_by_power({}), Rule::durable);
  EXPECT_EQ(Told("").send("put 61 01").broken_by_kill({}), Rule::none);
  Told synced("sync power=sync");
  EXPECT_EQ(synced.ask("put 61 01").broken_by_kill({}), Rule::durable);
  EXPECT_EQ(synced.broken_by_power({}), Rule::none);
  EXPECT_EQ(Told(synced).ask("close").broken_by_power({}), Rule::none);
  EXPECT_EQ(synced.ask("sync").broken_by_power({}), Rule::durable);
  Told careless("sync kill=never");
  EXPECT_EQ(careless.ask("put 61 01").ask("sync").broken_by_kill({}), Rule::none);
  EXPECT_EQ(careless.ask("close").broken_by_kill({}), Rule::durable);
  EXPECT_EQ(careless.broken_by_power({}), Rule::none);
}

TEST(StoreOracle, EachKindOfWrongDataBreaksItsOwnRule) {
  Told told("batch sync ordered power=sync");
  told.ask("put 61 01")
      .ask("delete 61")
      .ask("sync")
      .ask("put 62 02")
      .ask("batch 2\nput 63 -\nput 64 04");
  EXPECT_EQ(told.broken_by_power({{"62", "02"}}), Rule::none);
  EXPECT_THAT(told.after(true, {{"61", "01"}}).message,
              HasSubstr("is back, though it was deleted"));
  EXPECT_EQ(told.broken_by_power({{"62", "03"}}), Rule::consistent);
  EXPECT_EQ(told.broken_by_power({{"65", "02"}}), Rule::consistent);
  EXPECT_EQ(told.broken_by_power({{"62", "02"}, {"63", "-"}}), Rule::atomic);
  EXPECT_EQ(told.broken_by_power({{"63", "-"}, {"64", "04"}}), Rule::ordered);
}

TEST(StoreOracle, WhatARecoveryHasShownStaysSo) {
  Told told("sync power=sync");
  told.ask("put 61 01").send("put 62 02");
  EXPECT_EQ(Told(told).crash(true, {}).broken_by_kill({{"61", "01"}}), Rule::stable);
  EXPECT_EQ(Told(told).crash(true, {{"61", "01"}}).broken_by_power({}), Rule::stable);
  told.crash(false, {{"61", "01"}, {"62", "02"}});
  EXPECT_EQ(told.broken_by_kill({{"61", "01"}}), Rule::stable);
  EXPECT_EQ(told.broken_by_power({}), Rule::none) << "it may have been only in the page cache";
  EXPECT_EQ(told.ask("sync").broken_by_power({}), Rule::durable);
}

TEST(StoreOracle, AWriteThatHasFailedMayBeMissingEvenFromBetweenOthers) {
  Told told("ordered");
  told.ask("put 61 01", refusal()).ask("put 62 02");
  EXPECT_EQ(told.broken_by_power({{"62", "02"}}), Rule::none);
  EXPECT_EQ(told.broken_by_power({{"61", "01"}, {"62", "02"}}), Rule::none);
  EXPECT_EQ(told.broken_by_power({{"61", "01"}}), Rule::durable);
}

TEST(StoreOracle, AnIdComesAgainOnlyInTheWindow) {
  Told told("sync next ordered power=sync");
  told.ask("next", {.id = 5}).ask("sync").ask("next", {.id = 6}).ask("put 61 01");
  EXPECT_TRUE(told.after(true, {}, 7).is_ok());
  EXPECT_EQ(told.after(true, {}, 6).kind, Verdict::Kind::window);
  EXPECT_EQ(told.after(true, {}, 5).title(), "violation of no-reuse");
  EXPECT_TRUE(told.after(true, {{"61", "01"}}, 6).is_violation()) << "a later write has survived";
  EXPECT_TRUE(told.ask("next", {.id = 6}).failure().is_violation());
}

TEST(StoreOracle, GetHasToAgreeWithScan) {
  Told told("");
  told.ask("put 61 01").crash(false, {{"61", "01"}});
  EXPECT_TRUE(Told(told).ask("get 61", {.value = Value::of("01")}).failure().is_ok());
  EXPECT_EQ(Told(told).ask("get 61").failure().rule, Rule::consistent);
  EXPECT_EQ(told.ask("scan", {.repeated_key = "61"}).failure().rule, Rule::consistent);
}

// Keeps its writes in a list, and knows which of them a crash may take. Keys and values are so few
// that most rows could stem from several writes.
class ModelStore {
 public:
  explicit ModelStore(uint64_t seed)
      : random_(seed), hello_(draw_hello()), promise_(Promise::of(hello_)), told(hello_) {}

  void work() {
    for (uint64_t left = random_.below(7); left > 0; --left) {
      if (random_.one_in(4)) {
        told.ask("sync");
        for (Entry& entry : entries_) entry.is_synced = true;
      } else {
        told.ask(add_write(true));
      }
    }
    if (random_.one_in(2)) told.send(add_write(false));
  }

  // Each set of writes that the crash may leave, as a mask.
  std::vector<uint64_t> allowed_sets(bool power) const {
    const Promise::KeptBy kept_by = power ? promise_.power : promise_.kill;
    uint64_t needed = 0;
    for (size_t i = 0; i < entries_.size(); ++i) {
      const Entry& entry = entries_[i];
      if ((kept_by == Promise::KeptBy::write && entry.is_answered) || (!power && entry.is_shown) ||
          (kept_by == Promise::KeptBy::sync && entry.is_synced))
        needed |= uint64_t{1} << i;
    }
    std::vector<uint64_t> sets;
    for (uint64_t set = 0; set < uint64_t{1} << entries_.size(); ++set) {
      if ((set & needed) == needed && (!promise_.is_ordered || (set & (set + 1)) == 0))
        sets.push_back(set);
    }
    return sets;
  }

  Contents contents_of(uint64_t set) const {
    Contents contents = settled_;
    for (size_t i = 0; i < entries_.size(); ++i) {
      for (const auto& [key, value] : entries_[i].items) {
        if ((set >> i & 1) == 0) continue;
        contents.erase(key);
        if (value) contents[key] = *value;
      }
    }
    return contents;
  }

  void crash() {
    const bool power = entries_.size() > 6 || random_.one_in(2);
    const std::vector<uint64_t> sets = allowed_sets(power);
    const uint64_t set = random_.pick(sets);
    told.crash(power, contents_of(set));
    if (power) settled_ = contents_of(set);
    std::vector<Entry> left;
    for (size_t i = 0; i < entries_.size() && !power; ++i) {
      if ((set >> i & 1) == 1) left.emplace_back(entries_[i]).is_shown = true;
    }
    entries_ = left;
  }

  static constexpr std::array kKeys{"61", "62", "63"};
  static constexpr std::array kValues{"01", "02"};

 private:
  struct Entry {
    std::vector<Request::Item> items;
    bool is_answered = false;
    bool is_synced = false;
    bool is_shown = false;
  };

  std::string draw_hello() {
    constexpr std::array kLevels{"write", "sync", "never"};
    const char* kill = random_.pick(kLevels);
    const char* power = random_.pick(kLevels);
    return fmt::format("batch sync kill={} power={} {}", kill, power,
                       random_.one_in(2) ? "ordered" : "");
  }

  std::string add_write(bool is_answered) {
    Request batch{Request::Kind::batch};
    for (uint64_t left = random_.between(1, 3); left > 0; --left) {
      Request::Item& item = batch.items.emplace_back(Request::Item{random_.pick(kKeys)});
      if (!random_.one_in(3)) item.value = random_.pick(kValues);
    }
    entries_.push_back({batch.items, is_answered});
    return batch.text();
  }

  Random random_;
  const std::string hello_;
  const Promise promise_;
  Contents settled_;
  std::vector<Entry> entries_;

 public:
  Told told;
};

void check_seeds(const std::function<void(uint64_t seed)>& property) {
  const rc::detail::TestResult result = rc::detail::checkTestable(
      [&] { property(*rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<uint64_t>())); },
      rc::detail::TestMetadata(), rc::detail::TestParams{.seed = 1, .maxSuccess = 1500});
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << report.str();
}

TEST(StoreOracle, AStoreThatKeepsItsPromiseIsNeverBlamed) {
  check_seeds([](uint64_t seed) {
    ModelStore store(seed);
    for (int generation = 0; generation < 6; ++generation) {
      store.work();
      store.crash();
      RC_ASSERT(store.told.failure().message == std::string());
    }
  });
}

TEST(StoreOracle, RowsPassJustIfSomeAllowedSetOfWritesGivesThem) {
  check_seeds([](uint64_t seed) {
    ModelStore store(seed);
    store.work();
    const bool power = seed % 2 == 0;
    std::set<Contents> allowed;
    for (const uint64_t set : store.allowed_sets(power)) allowed.insert(store.contents_of(set));
    for (size_t digits = 0; digits < 27; ++digits) {
      Contents contents;
      size_t rest = digits;
      for (const char* key : ModelStore::kKeys) {
        if (rest % 3 < 2) contents[key] = ModelStore::kValues[rest % 3];
        rest /= 3;
      }
      RC_ASSERT(store.told.after(power, contents).is_ok() == allowed.contains(contents));
    }
  });
}

TEST(DriverProtocol, JustTheHexadecimalDigitsPassAtEveryPlace) {
  for (size_t place = 0; place < 18; ++place) {
    for (int byte = 0; byte < 256; ++byte) {
      std::string word(18, 'F');
      word[place] = static_cast<char>(byte);
      EXPECT_EQ(hex_in(word),
                std::isxdigit(byte) != 0 ? std::optional(to_lower(word)) : std::nullopt);
    }
  }
}

TEST(DriverProtocol, AValueThatIsWrittenShortHasItsSizeAndNeverChanges) {
  EXPECT_EQ(Request::parse("PUT 6B 0102*5").in_full(), "put 6b 0102010201");
  EXPECT_EQ(Request::parse("put 6b 0102*0").in_full(), "put 6b -");
  EXPECT_EQ(hex_of_value("ab~10"), "abdd68c77522d1b3153d");
}

TEST(DriverScript, CommentsCaseAndSemicolonsChangeNothing) {
  const Script script = Script::parse(
      "# seed 7\n-- two keys\nBatch 2;\n  put 6A  -\n\n delete 6b # old\ncrash  "
      "power;\nsync\nrestart");
  EXPECT_EQ(script.seed, 7U);
  ASSERT_EQ(script.scenario.size(), 3U);
  EXPECT_EQ(script.scenario[0].steps[0].text, "batch 2\nput 6a -\ndelete 6b");
  EXPECT_TRUE(script.scenario[0].kill_cuts_power);
  EXPECT_TRUE(script.scenario[1].stops);
}

}  // namespace
}  // namespace recount::torture::stores
