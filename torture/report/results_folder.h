#pragma once

#include <optional>
#include <string>

#include "torture/report/summary.h"

// What a run leaves in --out beside its images: summary.json and, from a shard, the hashes of its
// states, which tell how many of those the other shards have had too.
namespace recount::torture {

// The summary comes last, so a folder that has a new one is complete.
void save_summary(const std::string& folder, const Summary& summary, const StateCounter& states);

// As a run starts, so that one that is killed does not leave an earlier run's for its own.
// Throws if a file of one of those names is not recount's.
void forget_summary(const std::string& folder);

bool has_summary(const std::string& folder);

// Its findings name their images in that folder, wherever it has been moved.
Summary load_summary(const std::string& folder);
std::optional<StateCounter> load_states(const std::string& folder);

}  // namespace recount::torture
