#include "torture/sql/search/sql_subject.h"

#include "torture/sql/findings/capture.h"
#include "torture/sql/findings/sql_cause.h"
#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

// Follows the transactions of one generation.
class StatementCounter {
 public:
  explicit StatementCounter(Coverage& coverage) : coverage_(coverage) {}

  void note(const Event& event) {
    if (event.call) calls_[event.call->step] = &*event.call;
    if (event.answer && calls_.contains(event.answer->step))
      note(*calls_[event.answer->step], *event.answer);
  }

 private:
  static void raise(uint64_t& record, uint64_t value) { record = std::max(record, value); }

  struct Size {
    uint64_t rows = 0;
    uint64_t bytes = 0;
  };

  void note(const Call& call, const Answer& answer) {
    const bool ok = answer.error.empty();
    if (ok && call.kind != Call::Kind::other && !call.starts_or_stops())
      ++coverage_.statements[std::string(name_in(Call::kKindNames, call.kind))];
    Size& size = transactions_[call.connection];
    for (const Change& change : answer.changes) {
      if (!call.writes_rows()) continue;
      if (!change.added.empty() || !change.removed.empty())
        coverage_.written_tables.push_back(change.table);
      size.rows += change.added.size() + change.removed.size();
      for (const Row& row : change.added) {
        size.bytes += full_size_bytes(row.text);
        raise(coverage_.largest_id, row.id);
      }
    }
    if (call.effect) note(*call.effect);
    if (ok && (call.commits || call.autocommit)) {
      raise(coverage_.largest_commit_rows, size.rows);
      raise(coverage_.largest_commit_bytes, size.bytes);
    }
    if (call.commits || !answer.in_transaction) size = {};
  }

  // A witness sees the whole of a commit at once.
  void note(const Effect& effect) {
    Size size;
    for (const Effect::Table& table : effect.tables) {
      if (!table.handed_out.empty()) raise(coverage_.largest_id, table.handed_out.back());
      if (table.is_redefined()) continue;
      if (table.changes_rows()) coverage_.written_tables.push_back(table.name);
      size.rows += table.added.size() + table.removed.size();
      for (const Row& row : table.added) size.bytes += full_size_bytes(row.text);
    }
    raise(coverage_.largest_commit_rows, size.rows);
    raise(coverage_.largest_commit_bytes, size.bytes);
  }

  Coverage& coverage_;
  std::map<uint64_t, const Call*> calls_;
  std::map<std::string, Size> transactions_;  // by connection
};

}  // namespace

std::unique_ptr<OneCore> SqlSubject::begin_batch() {
  known_ = {};
  // A server's threads make its runs differ anyway, and its trials are dear.
  if (harness_.traits().recovery_cost == RecoveryCost::library_call) seen_ = {};
  return harness_.stay_on_one_core();
}

// Whatever is reported has been recovered itself.
std::optional<Judgement> SqlSubject::infer(const Past& past, const CrashState& state) const {
  const RecoveryPtr recovery = known_.find(state.files);
  if (recovery == nullptr) return std::nullopt;
  Judgement judgement = judge_recovery(past, state.crash, recovery);
  return judgement.verdict.is_ok() ? std::optional(std::move(judgement)) : std::nullopt;
}

Polymorphic<Image> SqlSubject::plain_image(const Timeline& timeline, const Outcome& outcome) const {
  return torture::plain_image(harness_, timeline, outcome);
}

void SqlSubject::examine(const Timeline& timeline, const Outcome& outcome, Collector& collector) {
  const auto is_wanted = [&](const Cause& cause) { return collector.wants_image_of(cause); };
  std::optional<uint64_t> look;
  std::optional<Cause> cause;
  if (!timeline.disk() || needs_no_trials(harness_, outcome)) {
    cause = cause_by_verdict(timeline, outcome.verdict);
  } else if (const Cause* seen = seen_.recall(look.emplace(look_of_violation(timeline, outcome)))) {
    cause = *seen;
  }
  if (cause && !is_wanted(*cause))
    return collector.add_verdict(outcome.crash, outcome.verdict, *cause);
  collector.safeguard(timeline, outcome);
  Capture captured = capture(harness_, timeline, outcome, Detail::annotated, is_wanted);
  if (look) seen_.note(*look, *captured.image->cause);
  collector.add_capture(outcome, std::move(captured));
}

void cover(const SqlRecording& recording, uint64_t generation, Coverage& coverage) {
  Coverage part;
  part.add(recording, generation);
  StatementCounter counter(part);
  for (const std::shared_ptr<Event>& event : recording.events) {
    if (event) counter.note(*event);
  }
  coverage.merge(part);
}

void cover_tables(const Outcome& outcome, Coverage& coverage) {
  coverage.tables = std::max<uint64_t>(coverage.tables, observation_of(outcome).tables.size());
}

}  // namespace recount::torture
