#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/file.h"

namespace recount {

// What a file has besides names and contents. One that is missing is left to whoever writes the
// file out. The fields are stored in images.
struct Attributes {
  std::optional<uint32_t> mode;
  std::optional<uint32_t> user;
  std::optional<uint32_t> group;
  std::optional<int64_t> modified_ns;

  static Attributes of(const struct stat& status);
  bool empty() const { return *this == Attributes(); }
  Attributes changed_since(const Attributes& before) const;
  void update(const Attributes& changed);

  // Links are not followed. An owner that this process may not give is passed over.
  void apply_to(const std::string& path) const;

  friend bool operator==(const Attributes&, const Attributes&) = default;
  RECOUNT_FIELDS(mode, user, group, modified_ns)
};

// While one lives, the owner of a file has these permissions on it. A program may well leave a
// file that only root could read otherwise.
class LentPermission {
 public:
  LentPermission(std::string path, mode_t bits);
  LentPermission(const LentPermission&) = delete;
  LentPermission& operator=(const LentPermission&) = delete;
  ~LentPermission();

 private:
  std::string path_;
  std::optional<mode_t> former_mode_;
};

// For reading, with a lent permission if need be. On failure it is negative, and errno says why.
Descriptor open_despite_mode(const std::string& path);

}  // namespace recount
