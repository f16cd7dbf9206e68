#include "torture/sql/findings/budget.h"

namespace recount::torture {

const FindingBudget& FindingBudget::at(RecoveryCost cost) {
  static constexpr FindingBudget kLibraryCall{
      .tries = 1000, .tries_for_remedy = 200, .measured_states = 300, .shrink_runs = 300};
  static constexpr FindingBudget kServerStart{
      .tries = 16, .tries_for_remedy = 24, .measured_states = 0, .shrink_runs = 300};
  return cost == RecoveryCost::library_call ? kLibraryCall : kServerStart;
}

FindingBudget FindingBudget::for_state(RecoveryCost cost, const Outcome& outcome) {
  // Each of these takes about as long as the whole of a small state.
  constexpr uint64_t kBytes = uint64_t{128} << 10;
  constexpr uint64_t kCells = 512;
  constexpr uint64_t kKeys = 8;
  FindingBudget budget = at(cost);
  if (cost != RecoveryCost::library_call) return budget;
  uint64_t bytes = 0;
  uint64_t cells = 0;
  uint64_t keys = 0;
  for (const auto& file : outcome.files) bytes += file.second.content.size();
  for (const auto& [name, table] : observation_of(outcome).tables) {
    if (!table.definition) continue;
    cells += table.rows.size() * table.definition->columns.size();
    keys += table.definition->keys.size();
  }
  const uint64_t weight = 1 + bytes / kBytes + cells / kCells + keys / kKeys;
  budget.tries = budget.tries / weight + 1;
  budget.measured_states = budget.measured_states / weight + 1;
  return budget;
}

}  // namespace recount::torture
