// States a second behind a driver, against the same states with no recount around them.

#include <leveldb/db.h>

#include "tests/bench/runs.h"
#include "torture/stores/drivers/built_in.h"
#include "torture/stores/search/store_torture.h"

namespace recount::bench {
namespace {

namespace stores = torture::stores;

struct SampledState {
  Tree files;
  uint64_t seed = 0;
};
using LookAt = std::function<void(const std::string& root, uint64_t seed)>;

class Sampler final : public stores::StoreSubject {
 public:
  using StoreSubject::StoreSubject;

  torture::Outcome judge(const torture::Past& past, torture::CrashState state) override {
    if (seen_.insert(state.hash()).second)
      states.push_back({state.files, as<stores::StorePast>(past).seed()});
    return StoreSubject::judge(past, std::move(state));
  }
  void examine(const torture::Timeline& /*timeline*/, const torture::Outcome& outcome,
               torture::Collector& collector) override {
    collector.add_verdict(outcome.crash, {}, {});
  }

  std::vector<SampledState> states;

 private:
  std::set<uint64_t> seen_;
};

struct Store {
  std::string name;
  stores::Settings settings;
  uint64_t crashes = 0;
  std::string baseline;
  LookAt look;
};

// Over just the distinct states that torture recovers with that seed.
double baseline_rate(const Store& store) {
  const torture::Campaign campaign{.seed = 1, .crashes = store.crashes, .keeps_going = true};
  stores::RandomSearch search(campaign, store.settings);
  torture::CampaignResult result;
  search.prepare(kNever, result);
  Sampler sampler(store.settings);
  for (uint64_t index = 0; std::optional<torture::Batch> batch = search.plan_batch(); ++index) {
    batch->index = index;
    torture::Collector collector(sampler, campaign, *batch, kNever, nullptr);
    search.run(*batch, sampler, collector);
  }
  const Scratch scratch;
  const Clock::time_point started = Clock::now();
  for (const SampledState& state : sampler.states) {
    write_tree(state.files, scratch.path("data"));
    store.look(scratch.path("data"), state.seed);
  }
  return static_cast<double>(sampler.states.size()) / seconds_since(started);
}

// Its findings are accepted, as a user's would be. A first run collects them.
double torture_rate(const Store& store) {
  Words words = store.settings.flags();
  if (!store.settings.is_built_in()) words.push_back("--driver=" + store.settings.command);
  const std::string known = on_disk().path(store.name + ".known");
  words.insert(words.end(), {"--jobs=1", "--keep-going", "--no-shrink",
                             fmt::format("--crashes={}", store.crashes), "--known=" + known,
                             "--save-known=" + known});
  if (!exists(known)) run_recount("torture", words, std::nullopt);
  return run_recount("torture", words, std::nullopt).rate();
}

LookAt through(std::unique_ptr<Driver> (*make)(const stores::Switches&)) {
  return [make](const std::string& root, uint64_t seed) {
    const std::unique_ptr<Driver> driver = make({});
    best_effort([&] {
      driver->open(seed, root);
      driver->scan([](auto /*key*/, auto /*value*/) {});
      driver->close();
    });
  };
}

void scan_leveldb(const std::string& root, uint64_t seed) {
  leveldb::Options options;
  options.create_if_missing = true;
  options.write_buffer_size = size_t{64} << (10 + seed % 3 * 3);
  options.reuse_logs = seed % 4 == 0;
  leveldb::DB* opened = nullptr;
  if (!leveldb::DB::Open(options, root, &opened).ok()) return;
  const std::unique_ptr<leveldb::DB> db(opened);
  const std::unique_ptr<leveldb::Iterator> at(db->NewIterator({}));
  for (at->SeekToFirst(); at->Valid();) at->Next();
}

void scan_in_a_shell(const std::string& root, uint64_t /*seed*/) {
  output_of({"sqlite3", join_path(root, "db"),
             "CREATE TABLE IF NOT EXISTS kv (k, v); SELECT hex(k), hex(v) FROM kv"});
}

stores::Settings example(const std::string& name) {
  return {.command =
              shell_quote(fmt::format("{}/tests/{}_driver", parent_path(RECOUNT_PROGRAM), name))};
}

}  // namespace

void add_store_comparisons() {
  for (const Store& store : std::vector<Store>{
           {"lmdb",
            {.target = "lmdb"},
            sized(20'000, 50),
            "floor",
            through(stores::make_lmdb_driver)},
           {"rocksdb",
            {.target = "rocksdb"},
            sized(8000, 50),
            "floor",
            through(stores::make_rocksdb_driver)},
           {"leveldb", example("leveldb"), sized(10'000, 50), "floor", scan_leveldb},
           {"sqlite", example("sqlite"), sized(8000, 50), "a shell a state", scan_in_a_shell}}) {
    add({"stores/" + store.name,
         "states/s",
         {"torture", [=] { return torture_rate(store); }},
         {store.baseline, [=] { return baseline_rate(store); }},
         3});
  }
}

}  // namespace recount::bench
