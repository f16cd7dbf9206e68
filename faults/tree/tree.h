#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "faults/tree/attributes.h"
#include "faults/tree/blob.h"

namespace recount {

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

}  // namespace recount
