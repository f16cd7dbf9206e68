// What can be done with a store's image: to judge its files again, to run its requests again, and
// to cut those down. The caller puts the driver into the image's settings, since recount runs
// nothing that an image names. Each goes by today's hello.

#pragma once

#include "torture/stores/findings/store_capture.h"

namespace recount::torture::stores {

// An image of a store that failed while it ran has no state to show that, and is run again.
StoreImage replay(const StoreImage& saved);

// The image of the first violation today, or the saved one with the verdict ok.
StoreImage rerun(const StoreImage& saved);

struct Shrunk {
  std::optional<StoreImage> image;  // none if it did not fail again
  std::optional<Error> error;       // that has ended the work early
};

// Takes requests, bytes and crashes away for as long as the cause stays the same.
Shrunk shrink(const StoreImage& image, Deadline deadline,
              const std::vector<faults::FileSystem>& confirms_on = {});

// A failed call or an earlier crash is blamed only if the failure needs it. These give the like of
// a failure without that, if there is one.
std::optional<Failure> find_without_failed_calls(Harness& harness, const Failure& failure);
std::optional<Failure> find_without_earlier_crashes(Harness& harness, const Failure& failure);

}  // namespace recount::torture::stores
