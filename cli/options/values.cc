#include "cli/options/values.h"

#include <charconv>
#include <map>

#include "base/error.h"
#include "base/text.h"

namespace recount::cli {

std::chrono::milliseconds parse_duration(const std::string& text) {
  static const std::map<std::string, double> unit_ms{
      {"ms", 1}, {"", 1e3}, {"s", 1e3}, {"m", 6e4}, {"h", 3.6e6}};
  constexpr double kMaxMs = 1e12;
  double amount = 0;
  const char* end = text.data() + text.size();
  const auto unit = unit_ms.find({std::from_chars(text.data(), end, amount).ptr, end});
  const double total_ms = unit == unit_ms.end() ? 0 : amount * unit->second;
  if (total_ms >= 1 && total_ms <= kMaxMs)
    return std::chrono::milliseconds(static_cast<int64_t>(total_ms));
  fail(Error::Kind::input, "'{}' is not a time such as 500ms, 10s, 5m or 2h", text);
}

torture::Shard parse_shard(const std::string& text) {
  const std::vector<std::string> parts = split(text, '/');
  torture::Shard shard{parse_unsigned(parts.front()).value_or(0),
                       parse_unsigned(parts.back()).value_or(0)};
  if (parts.size() == 2 && shard.is_valid()) return shard;
  fail(Error::Kind::input, "'{}' is not I/N with I from 1 to N, such as 2/8", text);
}

}  // namespace recount::cli
