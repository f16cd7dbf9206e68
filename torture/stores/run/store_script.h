// A script for `explore --driver`: requests, and the restarts and crashes between them.

#pragma once

#include "torture/harness/plan.h"
#include "torture/stores/oracle/answers.h"

namespace recount::torture::stores {

struct Script {
  struct Line {
    uint64_t number = 0;
    std::string text;
  };

  std::optional<uint64_t> seed;  // for `open`, from the comment "# seed N"
  Scenario scenario;             // its last generation stops cleanly
  std::vector<Line> lines;       // of each request, restart and crash

  // These throw an input error that names the line.
  static Script parse(std::string_view text);
  void refuse_what_is_not_in(const Promise& promise) const;
};

std::string to_script(const Scenario& scenario, uint64_t seed);
size_t count_requests(const Scenario& scenario);

}  // namespace recount::torture::stores
