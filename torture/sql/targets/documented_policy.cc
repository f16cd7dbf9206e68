#include "torture/sql/targets/documented_policy.h"

#include "base/text.h"

namespace recount::torture {
namespace {

void pin_window(Promise& promise) {
  promise.barrier_points = {"redo/flush/after", "checkpoint/dictionary/after"};
}

constexpr std::string_view kSinceBarrier =
    "An id can be reused if no commit or log flush came between it and the crash.";

constexpr auto kDocumented = std::to_array<DocumentedPolicy>({
    {"mysql-8.0", kSinceBarrier,
     [](Promise& promise, uint64_t /*interval*/) {
       promise.rollback_is_barrier = true;
       pin_window(promise);
     }},
    {"mariadb", kSinceBarrier,
     [](Promise& promise, uint64_t /*interval*/) {
       promise.slack = 1;
       promise.forgets_counter_past_end = true;
       promise.create_reserves_as_last_insert = true;
       pin_window(promise);
     }},
    {"mysql-5.7",
     "Any id above the largest surviving row can be reused, even after a clean restart.",
     [](Promise& promise, uint64_t /*interval*/) {
       promise.protects = Promise::Protects::nothing;
       promise.protects_resets = false;
     }},
    {"alisql",
     "An id can be reused if no commit or log flush followed it, if UPDATE set it, or once the "
     "increment has changed.",
     [](Promise& promise, uint64_t interval) {
       promise.protects_surviving_rows = promise.protects_updates =
           promise.protects_changed_increment = false;
       promise.slack = interval - 1;
     }},
    {"myisam",
     "After power loss, an id can be reused if it came after the last checkpoint and its row is "
     "gone.",
     [](Promise& promise, uint64_t /*interval*/) {
       promise.protects = Promise::Protects::until_power;
       promise.transactional = false;
     }},
    {"strict", "No id can be reused.",
     [](Promise& promise, uint64_t interval) {
       promise.protects = Promise::Protects::everything;
       promise.slack = interval - 1;
     }},
});

}  // namespace

const DocumentedPolicy& documented_policy(std::string_view name) {
  return find_named("policy", name, kDocumented);
}

}  // namespace recount::torture
