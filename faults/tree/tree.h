#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include <sys/stat.h>

#include "base/bytes.h"
#include "base/file.h"
#include "faults/tree/blob_file.h"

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

struct Node {
  enum class Kind : uint8_t { file, directory, symlink };

  Kind kind = Kind::file;
  Blob content;  // of a symlink, its target
  Attributes attributes;
  bool time_was_set = false;  // on purpose, and not by a write
  std::string first_name;     // of a hard link: the first path in its tree that names the file

  friend bool operator==(const Node&, const Node&) = default;
};

// A directory as a value, by relative path. A directory sorts before what it holds. The path ""
// is the directory itself, and is there only where attributes are kept.
using Tree = std::map<std::string, Node>;

// Times count only where they were set on purpose. The others differ from run to run.
uint64_t hash_tree(const Tree& tree);

struct TreeReading {
  bool keeps_attributes = false;
  std::function<bool(const std::string& path)> leaves_out;
  const Tree* like = nullptr;  // what that has too is not stored again
};

// Sockets, pipes and devices are left out.
Tree read_tree(const std::string& root, const TreeReading& how = {});

// Whether a symbolic link at that path of a tree surely leads to no place outside the tree.
bool link_stays_inside(const std::string& path, std::string_view target);

// Nothing for a socket, a pipe or a device.
std::optional<Node::Kind> kind_of(const struct stat& status);

struct TreeWriting {
  // Such a path is neither removed nor written.
  std::function<bool(const std::string& path)> leaves_alone;
  // Of a file that is there. Where nothing is known, the file is read.
  std::function<std::optional<KnownContent>(const std::string& path, const struct stat&)>
      content_of;
};

// Makes `root` equal to `tree`, over whatever it holds. One crash state is much like the last, so
// files are kept and only their differences written. On a disk the other pages then stay clean.
// The result is how many bytes it had to read.
uint64_t write_tree(const Tree& tree, const std::string& root, const TreeWriting& how = {});

}  // namespace recount
