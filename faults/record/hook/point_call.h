// How a program's pass of a libfiu point reaches the recorder: as a write of the point's name to a
// descriptor that cannot exist. The recorder stops at every write already, and without it the call
// merely fails. If the result is EIO, the point is to fail.

#pragma once

namespace recount::faults {

constexpr int kPointDescriptor = -0x666975;  // "fiu"

}  // namespace recount::faults
