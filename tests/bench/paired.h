#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "base/os/scratch.h"

// Every figure is a ratio to a baseline. The two are measured back to back, in alternating order,
// so that a machine whose speed drifts treats them alike.
namespace recount::bench {

struct Side {
  std::string name;
  std::function<double()> measure;  // runs in a process of its own
};

struct Comparison {
  std::string name;
  std::string unit;
  Side subject;
  Side baseline;
  int pairs = 5;
};

void add(const Comparison& comparison);

// Runs those that Google Benchmark's flags select, and prints a table. False if one has failed.
bool run_comparisons(int argc, char** argv);

// Under --quick, everything runs once and far too briefly to mean anything.
bool is_quick();
inline uint64_t sized(uint64_t full, uint64_t quick) { return is_quick() ? quick : full; }

// Shared by all measurements, for what is dear to make.
const Scratch& on_disk();

// Runs a program to its end, and returns what it printed. Throws unless it succeeds.
std::string output_of(const std::vector<std::string>& command);

// How often `work` can be done in a second, over about `time_ms`.
double rate_of(uint64_t time_ms, const std::function<void()>& work);

// One file each.
void add_torture_comparisons();
void add_store_comparisons();
void add_size_comparisons();
void add_finding_comparisons();
void add_insert_comparisons();
void add_growth_comparisons();

// What `recount_bench --inserts POLICY INTERVAL COUNT` does, for callgrind to count.
void insert_rows(const std::string& policy, const std::string& interval, uint64_t count);

}  // namespace recount::bench
