#pragma once

#include <cstdint>
#include <string>

#include "base/names.h"

namespace recount::torture {

// What a verdict can say is broken. docs/promises.md and docs/programs.md define each.
enum class Rule : uint8_t {
  none,
  recovers,
  durable,
  atomic,
  stable,
  consistent,
  no_reuse,
  unique,
  bounded_gap,
  consecutive,
  replicates,
  intact,
  check,
  survives,
};

// Images and JSON hold the names, which must not change.
constexpr auto kRuleNames = std::to_array<Named<Rule>>({{Rule::none, ""},
                                                        {Rule::recovers, "recovers"},
                                                        {Rule::durable, "durable"},
                                                        {Rule::atomic, "atomic"},
                                                        {Rule::stable, "stable"},
                                                        {Rule::consistent, "consistent"},
                                                        {Rule::no_reuse, "no-reuse"},
                                                        {Rule::unique, "unique"},
                                                        {Rule::bounded_gap, "bounded-gap"},
                                                        {Rule::consecutive, "consecutive"},
                                                        {Rule::replicates, "replicates"},
                                                        {Rule::intact, "intact"},
                                                        {Rule::check, "check"},
                                                        {Rule::survives, "survives"}});

inline std::string name_of(Rule rule) { return std::string(name_in(kRuleNames, rule)); }

}  // namespace recount::torture
