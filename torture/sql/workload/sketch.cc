#include "torture/sql/workload/sketch.h"

#include <algorithm>
#include <array>

#include "torture/sql/workload/words.h"

namespace recount::torture {

Sketch::Sketch(Random& draws, Vocabulary speaks, const Scale& size, uint32_t threads,
               bool are_tables_own)
    : random(draws),
      vocabulary(std::move(speaks)),
      scale(size),
      has_lanes(threads > 1),
      has_own_tables(are_tables_own),
      connections(std::min(vocabulary.max_connections,
                           has_lanes ? threads : static_cast<uint32_t>(draws.between(1, 2)))) {}

Plan Sketch::take_plan() {
  in_transaction_.clear();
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
  // The last values of a type are outside the promise, so the ends are left to CREATE.
  if (has_own_tables && random.one_in(6)) {
    const uint64_t far = near_a_boundary(random, known.shape.id_maximum() / 2 + 1);
    known.skip(far - std::min(far, known.next - 1));
  }
  return known.next - 1;
}

void Sketch::begin() {
  if (in_transaction_.insert(connection).second) add("BEGIN");
}

void Sketch::commit() {
  if (in_transaction_.erase(connection) > 0) add("COMMIT");
}

void Sketch::roll_back() {
  if (in_transaction_.erase(connection) > 0) add("ROLLBACK");
}

void Sketch::end_transactions() {
  const uint32_t own = connection;
  while (!in_transaction_.empty()) {
    connection = *in_transaction_.begin();
    random.one_in(3) ? roll_back() : commit();
  }
  connection = own;
}

}  // namespace recount::torture
