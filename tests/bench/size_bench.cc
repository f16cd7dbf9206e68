// What a run costs as traces, files, directories and histories grow.

#include "base/error.h"
#include "base/text.h"
#include "faults/device/real_file_system.h"
#include "tests/bench/runs.h"

namespace recount::bench {
namespace {

// On the disk, as a user's is.
class Directory {
 public:
  // `filling` is a shell command that runs in it.
  explicit Directory(const std::string& filling = "") {
    make_directories(path_);
    output_of(in_it("echo old >f; " + filling));
    output_of({"sync", "--file-system", path_});
  }

  Words in_it(const std::string& script) const {
    return {"sh", "-ec", fmt::format("cd {}; {}", shell_quote(path_), script)};
  }

  Usage exec(const Words& options, const std::string& script, int status = 0) const {
    Words words = options;
    words.insert(words.end(), {"--jobs=1", "--data", path_, "--"});
    const Words program = in_it(script);
    words.insert(words.end(), program.begin(), program.end());
    return run_recount("exec", words, status);
  }

 private:
  const Scratch scratch_{Scratch::Medium::disk};
  const std::string path_ = scratch_.path("data");
};

std::string writing(uint64_t count, uint64_t size_bytes) {
  return fmt::format("dd if=/dev/urandom of=log bs={} count={} status=none conv=fsync", size_bytes,
                     count);
}

Usage record(uint64_t count, uint64_t size_bytes) {
  return Directory().exec({"--crashes=1", "--check=test -s f"}, writing(count, size_bytes));
}

// The subject is ten times the size.
void add_growth(const std::string& name, const char* large, const char* small, uint64_t size,
                const std::function<Usage(uint64_t)>& run) {
  add({name + "/time",
       "s",
       {large, [=] { return run(10 * size).wall_seconds; }},
       {small, [=] { return run(size).wall_seconds; }},
       3});
  add({name + "/memory",
       "MiB",
       {large, [=] { return run(10 * size).peak_mib; }},
       {small, [=] { return run(size).peak_mib; }},
       1});
}

void add_recording() {
  const uint64_t writes = sized(10'000, 10);
  const auto under_strace = [=] {
    const Directory directory;
    Words words{"strace", "-f", "--seccomp-bpf", "-e", "trace=write,fsync", "-o", "/dev/null"};
    const Words program = directory.in_it(writing(writes, 16));
    words.insert(words.end(), program.begin(), program.end());
    return seconds_for(words);
  };
  add({"record/strace",
       "s",
       {"exec", [=] { return record(writes, 16).wall_seconds; }},
       {"strace", under_strace},
       7});
  add_growth("record/writes", "100,000 writes", "10,000", writes,
             [](uint64_t count) { return record(count, 16); });
  add_growth("record/bytes", "1 GB written", "100 MB", sized(1600, 2),
             [](uint64_t count) { return record(count, 62'500); });
}

// Commits to a SQLite file of that size. Most crashes leave a journal, which the check rolls back.
Usage crash_sqlite(uint64_t megabytes, const std::string& budget) {
  const Directory directory(
      fmt::format("sqlite3 db 'CREATE TABLE t (i INTEGER PRIMARY KEY, v); "
                  "INSERT INTO t SELECT value, randomblob(4000) FROM generate_series(1, {})'",
                  250 * megabytes));
  return directory.exec(
      {budget, "--check",
       R"sh([ "$(sqlite3 db 'SELECT max(i) FROM t')" -ge "$(echo 0 | cat - "$RECOUNT_OUTPUT" | tail -n 1)" ])sh"},
      fmt::format("for i in $(seq {}); do sqlite3 db 'PRAGMA synchronous = EXTRA; "
                  "INSERT INTO t VALUES (NULL, 1) RETURNING i' >../id; cat ../id; done",
                  sized(20, 1)));
}

void add_large_files() {
  const uint64_t megabytes = sized(200, 2);
  const std::string ten_seconds = is_quick() ? "--crashes=2" : "--time=10s";
  add({"large-file/rate",
       "states/s",
       {"200 MB", [=] { return crash_sqlite(megabytes, ten_seconds).rate(); }},
       {"2 MB", [=] { return crash_sqlite(2, ten_seconds).rate(); }},
       3});
  const std::string checks = fmt::format("--crashes={}", sized(500, 2));
  add_growth("large-file", "2 GB", "200 MB", sized(200, 1),
             [=](uint64_t size) { return crash_sqlite(size, checks); });

  const std::string rewriting =
      fmt::format("for i in $(seq {}); do echo $i >>f; done", sized(200, 2));
  const auto beside = [=](const std::string& filling) {
    return Directory(filling).exec({checks, "--check=test -s f"}, rewriting);
  };
  add({"sparse-file/time",
       "s",
       {"beside 3 GB", [=] { return beside("truncate -s 3G sparse").wall_seconds; }},
       {"without", [=] { return beside("").wall_seconds; }},
       11});
  add_growth("many-files", "beside 10,000", "1,000", sized(1000, 10), [=](uint64_t count) {
    return beside(fmt::format("seq {} | split --lines=1 --suffix-length=4", count));
  });
}

// The mistake is the last thing that the program does.
std::string writing_before_a_mistake(uint64_t count) {
  return writing(count, 16) + "; echo new >t; mv t f";
}

Usage explore_store(uint64_t puts) {
  std::string script;
  for (uint64_t key = 0; key < puts; ++key) script += fmt::format("put {:08x} 01~100\n", key);
  const Scratch scratch;
  write_file(scratch.path("script"), script);
  return run_recount("explore", {"--target=lmdb", "--jobs=1", scratch.path("script"),
                                 fmt::format("--crashes={}", sized(500, 4))});
}

void add_long_histories() {
  add_growth("driver", "10,000 puts", "1,000", sized(1000, 1), explore_store);
  add_growth("generations", "20", "2", 2, [](uint64_t count) {
    return Directory().exec({fmt::format("--generations={}", count), "--check=test -s f",
                             fmt::format("--crashes={}", count * sized(250, 20))},
                            "for i in $(seq 20); do echo $i >>f; echo $i >>g; sync g; done");
  });
  if (faults::obstacle_to_running(faults::FileSystem::ext4)) return;
  add_growth("confirm", "10,000 writes", "1,000", sized(1000, 1), [](uint64_t count) {
    return Directory().exec({"--confirm", "--check=grep -q . f"}, writing_before_a_mistake(count),
                            1);
  });
}

void add_late_mistake() {
  const std::string script = writing_before_a_mistake(sized(100'000, 10));
  add({"first-finding/100,000-writes",
       "s",
       {"exec", [=] { return Directory().exec({"--check=grep -q . f"}, script, 1).wall_seconds; }},
       {"the program alone", [=] { return seconds_for(Directory().in_it(script)); }},
       3});
}

}  // namespace

void add_size_comparisons() {
  add_recording();
  add_large_files();
  add_long_histories();
  add_late_mistake();
}

}  // namespace recount::bench
