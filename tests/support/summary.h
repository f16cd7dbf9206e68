#pragma once

#include "tests/support/program.h"
#include "torture/report/json.h"

namespace recount::testing {

// What a command printed under --json.
inline torture::Summary summary_of(const Ran& ran, int status = 0) {
  EXPECT_EQ(ran.status, status) << ran;
  torture::Summary summary;
  from_json_text(ran.out, "standard output, after " + ran.err, summary);
  return summary;
}

inline torture::Finding violation_in(const torture::Summary& summary) {
  for (const torture::Finding& finding : summary.findings) {
    if (finding.verdict == torture::Verdict::Kind::violation) return finding;
  }
  ADD_FAILURE() << "no violation was found";
  return {};
}

}  // namespace recount::testing
