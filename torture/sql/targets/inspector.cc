#include "torture/sql/targets/inspector.h"

#include "base/text.h"

namespace recount::torture {

TableShape shape_of_sequence(const std::vector<sql::Cell>& cells) {
  using Source = TableShape::Counter::Source;
  enum { kStep, kCache, kMaximum, kCycles };
  const auto text = [&](size_t place) { return cells.at(place).value_or(""); };
  const auto number = [&](size_t place) { return parse_unsigned(text(place)).value_or(0); };
  const bool only_rises = number(kStep) > 0 && number(kCycles) == 0;
  return {.counter = {.source = only_rises ? Source::sequence : Source::none,
                      .step = number(kStep),
                      .cache = std::max<uint64_t>(number(kCache), 1),
                      .maximum = number(kMaximum)},
          .sort = "a sequence",
          .options = fmt::format("sequence with increment {}, cache {}, maximum {}, cycle {}",
                                 text(kStep), text(kCache), text(kMaximum), text(kCycles))};
}

}  // namespace recount::torture
