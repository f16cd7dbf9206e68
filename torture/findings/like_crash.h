// Places a plan's old crash in a new recording of that plan, which may have other operations.

#pragma once

#include "faults/disk/crash_states.h"
#include "torture/harness/recording.h"

namespace recount::torture {

// The position just after the call that is `calls_back` from the last.
size_t after_call(const Recording& recording, size_t calls_back);
size_t position_in_last_call(uint64_t moments_after_call, const Recording& recording);

// Lines the old choices up with the newest dimensions, which removing early steps disturbs least.
faults::Choices refit(const faults::Choices& old, const faults::Dimensions& dimensions);

}  // namespace recount::torture
