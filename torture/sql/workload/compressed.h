#pragma once

#include <string>
#include <string_view>

namespace recount::torture {

// The contents of a script that may be compressed: with gzip, zstd, xz, bzip2 or lz4, or as the one
// file of a zip. Throws an input error with its `name` if it is cut short, damaged or too large.
std::string decompress(std::string_view bytes, std::string_view name);

}  // namespace recount::torture
