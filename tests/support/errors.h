#pragma once

#include <functional>
#include <string>

namespace recount::testing {

// The message of the Error that `work` throws, or "no error".
std::string error_of(const std::function<void()>& work);

void flip_byte(const std::string& path, size_t offset);

}  // namespace recount::testing
