// Shared mappings of files, and the stores that are made through them.
//
// A store is no system call, so it is found afterwards: the pages that a process has touched are
// compared with the mirror, and each difference is an unsynced write. The page table says which
// pages those are, so the size of a mapping costs nothing.
//
// 1. Stores are looked for before any call that takes pages out of a page table.
// 2. Where a process loses its pages with no such call, all of its mapped ranges are compared.
//
// Before Linux 6.7, reading the page table costs eight bytes for each page of the file.

#pragma once

#include <sys/types.h>

#include <memory>
#include <optional>
#include <vector>

#include "faults/disk/operation.h"
#include "faults/record/outside.h"

namespace recount::faults {

// The parts of a range of addresses that a process has touched: those that are in its page table.
// Nothing if that cannot be read.
std::optional<std::vector<ByteRange>> touched_pages(pid_t process, ByteRange addresses);

// The same by reading an entry for every page, which is all that Linux has before 6.7.
std::optional<std::vector<ByteRange>> touched_pages_one_by_one(pid_t process, ByteRange addresses);

class Mappings {
 public:
  // A part of a file that is mapped.
  struct Piece {
    std::shared_ptr<const Descriptor> file;
    FileId id;
    ByteRange range;
    bool is_writable = false;
  };

  Mappings(Mirror& mirror, Outside& outside) : mirror_(mirror), outside_(outside) {}

  // Only for a file that was opened for writing. Through any other, even msync() does nothing.
  void add(pid_t process, uint64_t address, const std::string& path, ByteRange range,
           bool writable);
  void remove(pid_t process, ByteRange addresses);
  void make_writable(pid_t process, ByteRange addresses);
  void move(pid_t process, ByteRange from, ByteRange to, bool keeps_old);

  void forked(pid_t parent, pid_t child);
  // It has ended, or become another program. It may have stored since the last look.
  void lost(pid_t process, bool may_have_stored);

  std::vector<Piece> pieces_in(pid_t process, ByteRange addresses) const;
  void find_stores();
  void find_changes_in(const std::vector<Piece>& pieces);

 private:
  using Space = std::map<uint64_t, Piece>;  // by address

  static void split_at(Space& space, uint64_t address);
  void note_writable(const Piece& piece);
  void compare(const Piece& piece, const std::vector<ByteRange>& ranges);

  Mirror& mirror_;
  Outside& outside_;
  std::map<pid_t, Space> spaces_;
  std::map<FileId, std::weak_ptr<const Descriptor>> open_files_;
};

// The whole pages that a call means by an address and a length.
ByteRange pages_at(uint64_t address, uint64_t length);

}  // namespace recount::faults
