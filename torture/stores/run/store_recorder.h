// Runs one generation of a driver under the recorder.
//
// The driver is traced, and a thread here is its client. The recorder asks at each file operation
// how many bytes the driver has printed, which puts each answer just where the driver gave it,
// however late the client reads it. A request is placed right after the answer before it.

#pragma once

#include "base/os/scratch.h"
#include "torture/stores/drivers/store_settings.h"
#include "torture/stores/run/store_past.h"

namespace recount::torture::stores {

// The generation opens the store and scans it, sends the plan's steps, and is killed. It ends early
// at an answer that the oracle objects to. If no crash and no failed call has come before that,
// this throws an error that shows the exchange.
StoreRecording record_generation(const Settings& settings, const Scratch& scratch,
                                 const Timeline& timeline, const Plan& plan, bool lists_reads);

}  // namespace recount::torture::stores
