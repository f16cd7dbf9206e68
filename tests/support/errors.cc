#include "tests/support/errors.h"

#include "base/error.h"
#include "base/file.h"

namespace recount::testing {

std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.what();
  }
  return "no error";
}

void flip_byte(const std::string& path, size_t offset) {
  std::string bytes = read_file(path);
  bytes.at(offset) = static_cast<char>(~bytes.at(offset));
  write_file(path, bytes);
}

}  // namespace recount::testing
