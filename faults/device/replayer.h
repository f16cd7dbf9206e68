// Makes the operations of a trace again, as system calls on a real file system.
//
// It does what the trace says, and no more. So what the recorder takes for plain writes are such
// here: stores through a mapping, clones, and punched or shifted ranges.

#pragma once

#include <sys/resource.h>

#include "faults/device/provocations.h"
#include "faults/device/real_file_system.h"

namespace recount::faults {

// Where the recorded directory is, in the real file system.
constexpr std::string_view kReplayedDirectory = "home/data";

class Replayer {
 public:
  // Lays out what was durable before the operations: the starting files, and those that are to
  // come in from outside.
  static void prepare(RealFileSystem& real, const Tree& start, const Operations& operations);

  // For a file system that was prepared. `operations` have to outlive it.
  Replayer(RealFileSystem& real, const Tree& start, const Operations& operations);
  Replayer(const Replayer&) = delete;
  Replayer& operator=(const Replayer&) = delete;
  ~Replayer();

  void perform(const Operation& operation);

  int open(Inode inode);  // it stays open until close()
  void close(Inode inode) { open_.erase(inode); }
  void forget(Inode inode) { handles_.erase(inode); }  // so that a removed file does not live on

 private:
  int handle(Inode inode) const { return handles_.at(inode).get(); }
  std::string path_of(const DirectoryEntry& entry) const;
  std::optional<std::string> path_of(Inode inode) const;
  std::string source_outside(Inode inode);
  void create(const Operation& creation);
  void change_name(const Operation& change);
  void change_attributes(Inode inode, const Attributes& changed);
  void write(const Operation& write);
  void sync(const Operation& sync);

  RealFileSystem& real_;
  rlimit former_limit_{};
  std::map<Inode, Descriptor> handles_;  // O_PATH, so they follow renames and hold no file open
  std::map<Inode, File> open_;
  uint64_t names_outside_ = 0;
};

// The files and directories that it names.
std::vector<Inode> inodes_of(const Operation& operation);

}  // namespace recount::faults
