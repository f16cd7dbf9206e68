#pragma once

#include <memory>

#include "torture/search/search.h"

namespace recount::torture {

// Searches the crashes of an allocator that hands out three ids. With `syncs_directory`, it keeps
// its promise.
std::unique_ptr<Search> counter_search(const Campaign& campaign, bool syncs_directory);

}  // namespace recount::torture
