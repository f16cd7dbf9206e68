#pragma once

#include <chrono>
#include <string>

#include "torture/summary.h"

// The values of options. Each throws an input error that says what would do.
namespace recount::cli {

uint64_t parse_number(const std::string& text, uint64_t low, uint64_t high);
std::chrono::milliseconds parse_duration(
    const std::string& text);  // 500ms, 10s, 1.5m, 2h; bare seconds
torture::Shard parse_shard(const std::string& text);

}  // namespace recount::cli
