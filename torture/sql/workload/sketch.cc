#include "torture/sql/workload/sketch.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {

// The text of a long value may hold commas, so `u` is counted from the side that has none.
void SketchedTable::learn_tags(const std::vector<Row>& rows) {
  const size_t column = shape.find("u").value_or(SIZE_MAX);
  for (const Row& row : rows) {
    const std::vector<std::string> values = split(row.text, ',');
    const size_t place = column + 2 == shape.columns.size() ? values.size() - 2 : column;
    if (const auto tag = place < values.size() ? parse_unsigned(trim(values[place])) : std::nullopt)
      tags[row.lane].push_back(*tag);
  }
}

void Mix::offer(uint64_t weight, const std::function<void()>& move, bool fits) {
  const size_t rank = offers_++;
  if ((rank == 0 || !random_.one_in(rank <= 2 ? 5 : odds_)) && fits)
    urn_.insert(urn_.end(), weight * random_.between(1, 3), move);
}

Sketch::Sketch(Random& draws, const Shape& shape, Purpose purpose)
    : random(draws),
      vocabulary(shape.vocabulary),
      scale(shape.scale),
      has_lanes(shape.has_lanes),
      is_parsed(purpose == Purpose::parsed),
      has_own_tables(purpose != Purpose::schema),
      connections(std::min(
          vocabulary.max_connections,
          shape.threads > 1 ? shape.threads : static_cast<uint32_t>(draws.between(1, 3)))) {}

void Sketch::add(std::string sql) {
  steps_.push_back({std::to_string(connection), std::move(sql),
                    is_on_shared_lane ? std::optional(lane()) : std::nullopt});
}

Plan Sketch::take_plan() {
  transactions_.clear();
  connection = 1;
  return {.steps = std::exchange(steps_, {})};
}

void Sketch::pick_connection_and_table() {
  connection = static_cast<uint32_t>(random.between(1, connections));
  name = random.pick(tables).first;
}

std::string Sketch::written(const std::string& identifier) const {
  const bool is_plain =
      identifier.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
  return has_own_tables && is_plain ? identifier : quote_name(identifier, vocabulary.grammar);
}

// A name is not used twice, since a statement that was to free it may have failed.
std::string Sketch::unused_name() {
  constexpr std::array kOddStarts{"naïve name/", "it's \"`", "T"};
  return written(random.one_in(16) ? fmt::format("{}{}", random.pick(kOddStarts), fresh_name('t'))
                                   : fresh_name('t'));
}

uint64_t Sketch::higher_id() {
  SketchedTable& known = table();
  known.skip(random.between(1, random.one_in(4) ? 200 : 8));
  if (scale.is_varied && random.one_in(4)) {
    const uint64_t maximum = std::max<uint64_t>(known.shape.id_maximum(), 1);
    const uint64_t far = near_a_boundary(random, goes_to_extremes() ? maximum : maximum / 2 + 1);
    known.skip(far - std::min(far, known.next - 1));
  }
  return known.next - 1;
}

void Sketch::begin() {
  if (transactions_.try_emplace(connection).second) add("BEGIN");
}

void Sketch::commit() {
  if (transactions_.erase(connection) > 0) add("COMMIT");
}

void Sketch::roll_back() {
  if (transactions_.erase(connection) > 0) add("ROLLBACK");
}

void Sketch::use_savepoint() {
  if (!is_in_transaction()) return begin();
  add(std::exchange(transactions_[connection], true) ? "ROLLBACK TO SAVEPOINT s" : "SAVEPOINT s");
}

void Sketch::end_other_transactions() {
  note_implicit_commit();
  if (!random.one_in(16)) end_transactions();
}

void Sketch::surely_end_other_transactions() {
  do {
    end_other_transactions();
  } while (!transactions_.empty());
}

void Sketch::end_transactions() {
  const uint32_t own = connection;
  while (!transactions_.empty()) {
    connection = transactions_.begin()->first;
    random.one_in(3) ? roll_back() : commit();
  }
  connection = own;
}

}  // namespace recount::torture
