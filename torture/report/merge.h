#pragma once

#include <string>
#include <vector>

#include "torture/findings/image_file.h"
#include "torture/report/summary.h"

namespace recount::torture {

// Adds up runs of one campaign: its shards, or whole runs with different seeds. A path is a folder
// that --out has filled, a folder of those, or an image, which counts as one crash.
//
// Runs that do not belong together are refused. A shard that is absent or did not finish is named
// in `missing_shards`, and is the summary's obstacle.
Summary merge_results(const std::vector<std::string>& paths, BlankImage blank);

}  // namespace recount::torture
