#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>

namespace recount {

// The bytes of a file. They never change, so trees share them.
class Blob {
 public:
  explicit Blob(std::string bytes);

  const std::string& bytes() const { return shared_->bytes; }
  uint64_t hash() const { return shared_->hash; }
  friend bool operator==(const Blob& a, const Blob& b) { return a.bytes() == b.bytes(); }

 private:
  struct Shared {
    std::string bytes;
    uint64_t hash = 0;
  };
  std::shared_ptr<const Shared> shared_;
};

struct Node {
  enum class Kind : uint8_t { file, executable, directory, symlink };

  Kind kind = Kind::file;
  Blob content{""};  // of a symlink, its target

  friend bool operator==(const Node&, const Node&) = default;
};

// A directory in memory, by relative path. A directory sorts before what it holds.
using Tree = std::map<std::string, Node>;

uint64_t hash_tree(const Tree& tree);

// Sockets, pipes and devices are left out.
Tree read_tree(const std::string& root);

// Makes `root` equal to `tree`, keeping the directories and files that are already there.
void write_tree(const Tree& tree, const std::string& root);

}  // namespace recount
