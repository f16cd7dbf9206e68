// What a run leaves in --out beside its images: summary.json and, from a shard, the hashes of its
// states, which tell how many of those the other shards have had too.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "torture/findings/image_file.h"
#include "torture/report/summary.h"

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

// Adds up runs of one campaign: its shards, or whole runs with different seeds. A path is a folder
// that --out has filled, a folder of those, or an image, which counts as one crash.
//
// Runs that do not belong together are refused. A shard that is absent or did not finish is named
// in `missing_shards`, and is the summary's obstacle.
Summary merge_results(const std::vector<std::string>& paths, BlankImage blank);

}  // namespace recount::torture
