#include "torture/sql/witnessed/effect.h"

#include <algorithm>

namespace recount::torture {
namespace {

using Source = TableShape::Counter::Source;

bool has_same_rows(const SeenTable& a, const SeenTable& b) {
  return a.rows == b.rows || *a.rows == *b.rows;
}

bool is_alike(const SeenTable& a, const SeenTable& b) {
  return a.definition == b.definition && has_same_rows(a, b);
}

// Those with a counter that `other` lacks, or has in another state.
std::vector<std::string> changed_counters(const View& view, const View& other) {
  std::vector<std::string> labels;
  for (const auto& [label, table] : view) {
    const auto found = other.find(label);
    if (table.next && (found == other.end() || !is_alike(table, found->second) ||
                       table.next != found->second.next))
      labels.push_back(label);
  }
  return labels;
}

// A routine may rename tables, but mostly it writes to several.
bool has_only_been_used(const View& before, const std::string& label, const SeenTable& now) {
  const auto old = before.find(label);
  return old != before.end() && old->second.definition == now.definition &&
         old->second.next <= now.next;
}

// The old name of each table that has a new one; empty where that cannot be told. No catalog says
// it, so a table is known by its contents, or by being the only one that has changed.
std::map<std::string, std::string> find_renames(const View& before, const View& after) {
  const std::vector<std::string> sources = changed_counters(before, after);
  const std::vector<std::string> targets = changed_counters(after, before);
  std::map<std::string, std::string> old_names;
  for (const std::string& label : targets) {
    std::vector<std::string> fitting = sources;
    if (sources.size() > 1 || targets.size() > 1)
      std::erase_if(fitting, [&](const std::string& old) {
        return !is_alike(before.at(old), after.at(label));
      });
    if (fitting.size() > 1)
      std::erase_if(fitting, [&](const std::string& old) {
        return before.at(old).next != after.at(label).next;
      });
    if (fitting.empty() && has_only_been_used(before, label, after.at(label))) continue;
    if (fitting != std::vector{label})
      old_names[label] = fitting.size() == 1 ? fitting.front() : "";
  }
  return old_names;
}

class Comparison {
 public:
  Comparison(const View& before, const View& after, const Circumstances& circumstances)
      : before_(before),
        after_(after),
        circumstances_(circumstances),
        intent_(circumstances.intent) {
    if (intent_.may_rename) old_names_ = find_renames(before, after);
  }

  Effect run() {
    for (const auto& [label, table] : after_) gather_new_ids(label, table);
    Effect effect;
    for (const auto& entry : before_) {
      if (!after_.contains(entry.first))
        effect.tables.push_back({.name = entry.first, .is_gone = true});
    }
    for (const auto& [label, table] : after_) {
      const SeenTable* old = old_self(label);
      Effect::Table seen = compare_rows(label, table, old);
      if (table.next) compare_counter(table, old, seen);
      if (seen.is_redefined() || seen.changes_rows() || !seen.handed_out.empty() ||
          old->next != table.next)
        effect.tables.push_back(std::move(seen));
    }
    return effect;
  }

 private:
  const SeenTable* old_self(const std::string& label) const {
    const auto renamed = old_names_.find(label);
    const auto found = before_.find(renamed == old_names_.end() ? label : renamed->second);
    return found == before_.end() ? nullptr : &found->second;
  }

  void gather_new_ids(const std::string& label, const SeenTable& table) {
    const SeenTable* old = old_self(label);
    if (!table.definition || (old != nullptr && has_same_rows(*old, table))) return;
    const std::string& sequence = table.definition->counter.sequence;
    std::set<uint64_t> ids;
    for (const Row& row : *table.rows) ids.insert(row.id);
    if (old != nullptr) {
      for (const Row& row : *old->rows) ids.erase(row.id);
    }
    new_ids_[sequence.empty() ? label : sequence].merge(ids);
  }

  Effect::Table compare_rows(const std::string& label, const SeenTable& table,
                             const SeenTable* old) const {
    Effect::Table seen{.name = label, .next = table.next};
    if (const auto renamed = old_names_.find(label); renamed != old_names_.end())
      seen.was = renamed->second;
    // A counter that had run out has had no account, and needs its definition for a new one.
    if (old == nullptr || seen.was || old->definition != table.definition ||
        (table.next && !old->next)) {
      seen.is_unreadable = !table.definition;
      seen.definition = table.definition;
      seen.added = *table.rows;
    } else if (!has_same_rows(*old, table)) {
      seen.removed = only_in(*old->rows, *table.rows);
      seen.added = only_in(*table.rows, *old->rows);
    }
    return seen;
  }

  void compare_counter(const SeenTable& table, const SeenTable* old, Effect::Table& seen) {
    const TableShape::Counter& counter = table.definition->counter;
    const uint64_t next = *table.next;
    const std::optional<uint64_t> from = old == nullptr ? std::nullopt : old->next;
    const bool is_named_as_next = intent_.counter_values.contains(next);
    const bool is_named =
        is_named_as_next || (counter.source == Source::sequence &&
                             intent_.counter_values.contains(next - counter.step));
    // A sequence that was given its last value may yet take a shorter step from there.
    const uint64_t named = is_named_as_next ? next : next - counter.step + 1;
    // A counter may stand above what is stored of it, so only a value that was asked for is
    // promised.
    if (!from || (next < *from && intent_.may_lower_counter) || (next != *from && is_named))
      seen.reset_to =
          is_named ? named : std::min(next, table.rows->empty() ? 1 : table.rows->back().id + 1);

    std::set<uint64_t>& ids = new_ids_[seen.name];
    const bool has_drawn = circumstances_.succeeded && !seen.reset_to && next > *from;
    if (has_drawn && counter.source == Source::table) {
      const std::vector<uint64_t> uncommitted = circumstances_.uncommitted_ids(table, *from);
      ids.insert(uncommitted.begin(), uncommitted.end());
    }
    // Of the values that a sequence has passed, these two are sure to have been given to somebody.
    if (has_drawn && counter.source == Source::sequence && !circumstances_.has_rivals &&
        !intent_.sets_counter && !seen.is_redefined()) {
      ids.insert(*from);
      if (counter.cache == 1) ids.insert(next - counter.step);
    }
    // An id that the counter has not passed was given by the statement, and is none of its
    // business.
    seen.handed_out.assign(ids.upper_bound(0), ids.lower_bound(next));
    if (has_drawn && !circumstances_.has_rivals && !seen.is_redefined())
      seen.generated.assign(ids.lower_bound(*from), ids.lower_bound(next));
  }

  const View& before_;
  const View& after_;
  const Circumstances& circumstances_;
  const Outline::Intent& intent_;
  std::map<std::string, std::string> old_names_;
  std::map<std::string, std::set<uint64_t>> new_ids_;  // by the label of their counter
};

}  // namespace

Effect compare(const View& before, const View& after, const Circumstances& circumstances) {
  return Comparison(before, after, circumstances).run();
}

}  // namespace recount::torture
