// Any program, for `recount exec`. It runs once, for real, on the user's own directory.

#include "base/os/process.h"
#include "base/text.h"
#include "torture/targets/target.h"

namespace recount::torture {
namespace {

class ProgramTarget final : public Target {
 public:
  explicit ProgramTarget(const Settings& settings) : Target(settings), program_(settings.program) {}

  Traits traits() const override {
    return {.description = printable(join(program_.command, " ")),
            .recovery_cost = RecoveryCost::user_command,
            .own_directory = program_.real_path,
            .ignored = program_.left_out()};
  }

  // The program takes this process over, and finds the directory by its own arguments.
  std::unique_ptr<Instance> start(const Launch& /*launch*/) const override {
    exec_program(program_.command);
  }

 private:
  const Program& program_;
};

}  // namespace

TargetKind exec_kind() { return {.make = construct<ProgramTarget>, .speaks_sql = false}; }

}  // namespace recount::torture
