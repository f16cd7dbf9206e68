// Writing the files that a command leaves, without losing any other.

#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "faults/tree/blob.h"

namespace recount::cli {

// For a file that the user has named. A file is replaced whole; a device or a pipe is written to.
void save_file(const std::string& path, const Blob& content);
inline void save_file(const std::string& path, std::string_view bytes) {
  save_file(path, Blob(bytes));
}
// What is written there cannot be taken back: a device, a pipe, or a descriptor such as
// /dev/stdout.
bool is_stream(const std::string& path);

// For a file that recount names, which never replaces another. It gets `path`, or that with a
// number, unless a file of such a name `holds_the_same` already. The result is where it is.
std::string save_beside(const std::string& path, const Blob& content,
                        const std::function<bool(const std::string& taken)>& holds_the_same);

}  // namespace recount::cli
