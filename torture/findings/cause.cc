#include "torture/findings/cause.h"

#include <bit>
#include <set>

#include "base/shapes.h"

namespace recount::torture {
namespace {

Cause with_fingerprint(std::string_view kind, std::string name, std::string title) {
  std::string fingerprint = fmt::format("{:016x}", checksum(fmt::format("{}: {}", kind, name)));
  fingerprint.resize(Cause::kFingerprintDigits);
  return {std::move(name), std::move(title), std::move(fingerprint)};
}

}  // namespace

Cause Cause::of(const Verdict& verdict, std::string name, std::string title) {
  return with_fingerprint(fmt::format("{} {}", verdict.name(), name_of(verdict.rule)),
                          std::move(name), std::move(title));
}

Cause Cause::of_any_rule(std::string name, std::string title) {
  return with_fingerprint("violation", std::move(name), std::move(title));
}

std::string describe_change(const faults::Operation& operation, const std::string& file) {
  using enum faults::Operation::Kind;
  switch (operation.kind) {
    case write: return "a write to " + file;
    case truncate: return "the truncation of " + file;
    case allocate: return "an allocation in " + file;
    case create: return "the creation of " + file;
    case link: return "a link to " + file;
    case unlink: return "the removal of " + file;
    case rename:
    case exchange: return "the rename of " + file;
    case move_in:
    case move_out: return "the move of " + file;
    case attributes: return "a new mode, owner or time of " + file;
    case sync:
    case sync_all: return "a sync";
    case output: break;
  }
  return "the program's output";
}

uint64_t likeness_of(const faults::Operation& operation) {
  constexpr uint64_t kTellingBytes = 40;
  const std::string name = operation.kind == faults::Operation::Kind::output
                               ? shape_of(operation.data.part(0, kTellingBytes).str())
                               : without_numbers(without_random_words(operation.path));
  return checksum(
      name, (operation.stack ? operation.stack->site : 0) + static_cast<uint64_t>(operation.kind));
}

uint64_t SeenCauses::look_of(const Timeline& timeline, const Outcome& outcome,
                             std::string_view more) {
  const Verdict& verdict = outcome.verdict;
  const Recording& recording = timeline.recording();
  const OperationPtr last =
      timeline.position() == 0 ? nullptr : recording.moments[timeline.position() - 1].operation;
  const std::string crash = fmt::format(
      "{} {} {} {} {} {} {} {} {}", name_of(verdict.rule), verdict.ending,
      shape_of(verdict.telling.value_or("")), verdict.cause, outcome.crash.power,
      last ? likeness_of(*last) : 0,
      timeline.first_crash() != nullptr ? 1
      : timeline.follows_crash()        ? 2
                                        : 0,
      timeline.follows_failed_call() ? recording.failure + recording.failed_call->path : "", more);
  std::set<uint64_t> losses;
  if (outcome.choices) {
    const DiskTimeline& disk = *timeline.disk();
    for (const auto& [serial, fate] : fates(disk.dimensions(), *outcome.choices)) {
      if (is_loss(fate))
        losses.insert(likeness_of(disk.with_serial(serial)) + static_cast<uint64_t>(fate));
    }
  }
  return checksum(encode(std::vector(losses.begin(), losses.end())), checksum(crash));
}

const Cause* SeenCauses::recall(uint64_t look) {
  const auto found = seen_.find(look);
  if (found == seen_.end()) return nullptr;
  Seen& seen = found->second;
  return std::has_single_bit(++seen.count) || seen.has_deceived ? nullptr : &seen.cause;
}

void SeenCauses::note(uint64_t look, const Cause& cause) {
  if (cause.name == Cause::kUnexplained) return;
  Seen& seen = seen_.try_emplace(look, Seen{cause}).first->second;
  seen.has_deceived |= seen.cause.fingerprint != cause.fingerprint;
}

}  // namespace recount::torture
