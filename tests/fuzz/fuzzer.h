#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"

// Each fuzzer defines try_input(). An Error is a proper answer to any input; all else is a bug.
namespace recount::fuzz {

void try_input(std::string_view input);

template <class Work>
void attempt(Work work) {
  try {
    work();
  } catch (const Error&) {
    // Refused.
  }
}

// For an input that stands for several files or records. scripts/fuzz joins seeds the same way.
inline std::vector<std::string> parts_of(std::string_view input) {
  constexpr std::string_view kSeparator = "\xff\xfe\xfd";
  std::vector<std::string> parts;
  for (size_t end = 0; end != std::string_view::npos;
       input.remove_prefix(std::min(input.size(), end + kSeparator.size()))) {
    parts.emplace_back(input.substr(0, end = input.find(kSeparator)));
  }
  return parts;
}

}  // namespace recount::fuzz

// NOLINTNEXTLINE(misc-definitions-in-headers): one file of each program includes this
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  recount::fuzz::attempt([&] {
    recount::fuzz::try_input({reinterpret_cast<const char*>(data), size});
  });
  return 0;
}
