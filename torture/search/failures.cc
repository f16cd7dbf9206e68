#include "torture/search/failures.h"

#include <algorithm>
#include <set>

#include "base/shapes.h"
#include "torture/findings/sites.h"
#include "torture/search/orders.h"

namespace recount::torture {
namespace {

using faults::CallKind;
using faults::FailableCall;
using faults::Injection;

// Finds each call again in another run. It is counted among as few others as can be, so that a
// thread's stray call does not move it. But a name that a run has made may differ in the next.
class CallFinder {
 public:
  CallFinder(const Tree& start, const faults::CallPatterns& wanted)
      : start_(start), wanted_(wanted), counts_(wanted.size()) {}

  // It has to be given every call, in order. Nothing for one that is not wanted.
  std::optional<Injection> note(const FailableCall& call) {
    std::optional<Injection> found;
    for (size_t i = 0; i < wanted_.size(); ++i) {
      if (!wanted_[i].takes(call.kind, call.path)) continue;
      const uint64_t earlier = counts_[i][call.step]++;
      if (!found) found = {.after_calls = earlier, .from_step = call.step, .among = {wanted_[i]}};
    }
    const auto node = start_.find(call.path);
    const bool is_old_file = node != start_.end() && node->second.kind == Node::Kind::file;
    if (!found || !(is_old_file || call.kind == CallKind::point)) return found;
    found->after_calls = on_old_files_[{call.step, call.kind, call.path}]++;
    found->among = {{call.kind, faults::glob_for(call.path)}};
    return found;
  }

 private:
  const Tree& start_;
  const faults::CallPatterns& wanted_;
  std::vector<std::map<uint64_t, uint64_t>> counts_;  // by pattern and step
  std::map<std::tuple<uint64_t, CallKind, std::string>, uint64_t> on_old_files_;
};

uint64_t class_of_call(const Recording& recording, size_t index, const Sites& sites) {
  const FailableCall& call = recording.calls[index];
  if (call.kind == CallKind::point) return checksum(call.path);
  const size_t end = index + 1 < recording.calls.size() ? recording.calls[index + 1].position
                                                        : recording.moments.size();
  const bool has_effect = call.position < end && recording.moments[call.position].is_on_files();
  return checksum(call.name, has_effect
                                 ? sites.class_of(recording.operation_at(call.position))
                                 : checksum(without_numbers(without_random_words(call.path))));
}

}  // namespace

std::vector<PlannedFailure> plan_failures(const Generation& generation,
                                          const faults::CallPatterns& wanted, uint64_t seed) {
  using enum Injection::Failure;
  const Recording& recording = *generation.recording;
  const Sites sites(generation.at(0));
  CallFinder finder(generation.before.files(), wanted);
  std::set<std::optional<faults::Inode>> unsynced;
  std::vector<PlannedFailure> all;
  std::vector<uint64_t> classes;
  for (size_t i = 0; i < recording.calls.size(); ++i) {
    const FailableCall& call = recording.calls[i];
    if (call.kind == CallKind::write) unsynced.insert(call.inode);
    const bool syncs_data = call.syncs() && unsynced.erase(call.inode) > 0;
    std::optional<Injection> injection = finder.note(call);
    if (!injection) continue;
    const uint64_t its_class = class_of_call(recording, i, sites) + (syncs_data ? 4 : 0);
    for (const auto& [failure, applies] : {std::pair(io_error, true),
                                           {short_write, call.can_be_short},
                                           {no_space, call.needs_space}}) {
      if (!applies) continue;
      injection->failure = failure;
      all.push_back({*injection, call.position, false, syncs_data});
      classes.push_back(its_class + static_cast<uint64_t>(failure));
    }
  }
  std::reverse(all.begin(), all.end());
  std::reverse(classes.begin(), classes.end());

  const std::vector<size_t> order = in_turns(classes, seed);
  const size_t class_count = std::set(classes.begin(), classes.end()).size();
  std::vector<PlannedFailure> planned;
  Rotation kinds;
  for (const size_t index : std::span(order).first(class_count)) {
    all[index].is_first_of_class = true;
    all[index].syncs_data
        ? planned.push_back(all[index])
        : kinds.offer(static_cast<uint64_t>(all[index].injection.among.front().kind), index);
  }
  for (const size_t index : kinds.rest()) planned.push_back(all[index]);
  for (const size_t index : std::span(order).subspan(class_count)) planned.push_back(all[index]);
  return planned;
}

// Most reads, opens and closes belong to the recovery, which makes many more calls than a step.
Injection draw_failure(const faults::CallPatterns& wanted, uint64_t steps, Random& random) {
  faults::CallPatterns urn;
  for (const faults::CallPattern& pattern : wanted) {
    if (pattern.kind != CallKind::point || urn.empty())
      urn.insert(urn.end(), pattern.kind <= CallKind::write ? 3 : 1, pattern);
  }
  Injection injection{.failure = random.pick(Injection::kFailures), .among = {random.pick(urn)}};
  const bool reads = takes_reads(injection.among);
  if (!random.one_in(reads ? 2 : 5)) injection.from_step = random.between(1, steps + 1);
  const uint64_t doublings = injection.from_step > 0 ? 4 : reads ? 8 : 5;
  injection.after_calls = random.below(uint64_t{1} << random.below(doublings));
  return injection;
}

}  // namespace recount::torture
