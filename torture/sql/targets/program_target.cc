// Any program, for `recount exec`. This row lets images and summaries name it.

#include "base/os/process.h"
#include "base/text.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {
namespace {

class ProgramTarget final : public Target {
 public:
  explicit ProgramTarget(const Settings& settings) : Target(settings), program_(settings.program) {}

  Traits traits() const override {
    return {.description = printable(join(program_.command, " ")),
            .recovery_cost = RecoveryCost::user_command};
  }

  std::unique_ptr<Instance> start(const Launch& /*launch*/) const override {
    abort_on_bug("a program is run by its own subject");
  }

 private:
  const Program& program_;
};

}  // namespace

TargetKind exec_kind() { return {.make = construct<ProgramTarget>, .speaks_sql = false}; }

}  // namespace recount::torture
