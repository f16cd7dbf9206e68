#pragma once

#include <chrono>
#include <string>

#include "torture/search/campaign.h"

// The values of options. Each throws an input error that says what would do.
namespace recount::cli {

// 500ms, 10s, 1.5m, 2h, or bare seconds.
std::chrono::milliseconds parse_duration(const std::string& text);
torture::Shard parse_shard(const std::string& text);

}  // namespace recount::cli
