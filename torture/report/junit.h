#pragma once

#include <string>
#include <vector>

#include "torture/report/summary.h"

namespace recount::torture {

struct TestCase {
  enum class Result : uint8_t { passed, failure, error, skipped };

  std::string name;
  Result result = Result::passed;
  std::string message;
  std::string details;
};

// One for each crash point, or for each image of a replay. Each warning and known finding is a
// skipped case, the notes are one that passes, and a run that could not be judged has an error.
std::vector<TestCase> test_cases(const Summary& summary);

std::string to_junit(const std::string& suite, const std::vector<TestCase>& cases, double seconds);

}  // namespace recount::torture
