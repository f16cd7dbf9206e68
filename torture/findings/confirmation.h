// Seeks a finding on real file systems.
//
// The trace is replayed up to the crash, and the kernel is provoked towards the finding's losses.
// The finding is confirmed if a real state gets the same verdict from the same judge. Failing that
// proves nothing: the state may need an order of events that no provocation gives.

#pragma once

#include "torture/findings/image.h"

namespace recount::torture {

// A kill does too, if it follows a power loss that has lost something.
bool rests_on_model(const Image& image, const TriedCrash& crash);

// `image` is of that crash. Each file system needs what obstacle_to_running() asks for.
Confirmation confirm(const Image& image, const TriedCrash& crash,
                     const std::vector<faults::FileSystem>& file_systems, const Trials::Run& judge);

}  // namespace recount::torture
