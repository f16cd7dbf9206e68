#include "torture/findings/budget.h"

namespace recount::torture {

const FindingBudget& FindingBudget::at(RecoveryCost cost) {
  static constexpr FindingBudget kLibraryCall{
      .tries = 1000, .tries_after_hang = 0, .measured_states = 300, .shrink_runs = 120};
  static constexpr FindingBudget kServerStart{
      .tries = 10, .tries_after_hang = 0, .measured_states = 0, .shrink_runs = 0};
  // The losses that matter are all that explains a program's finding, so they are worth more.
  static constexpr FindingBudget kUserCommand{
      .tries = 5000, .tries_after_hang = 16, .measured_states = 0, .shrink_runs = 0};
  switch (cost) {
    case RecoveryCost::library_call: return kLibraryCall;
    case RecoveryCost::server_start: return kServerStart;
    case RecoveryCost::user_command: break;
  }
  return kUserCommand;
}

}  // namespace recount::torture
