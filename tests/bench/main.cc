// Usage: recount_bench [--quick] [--benchmark_filter=REGEX]. docs/benchmarks.md has the methods.

#include "base/text.h"
#include "tests/bench/paired.h"

int main(int argc, char** argv) {
  if (argc == 5 && std::string_view(argv[1]) == "--inserts") {
    recount::bench::insert_rows(argv[2], argv[3], recount::parse_unsigned(argv[4]).value_or(0));
    return 0;
  }
  return recount::bench::run_comparisons(argc, argv) ? 0 : 1;
}
