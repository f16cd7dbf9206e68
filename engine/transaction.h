#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/locks.h"
#include "engine/storage.h"

namespace recount::engine {

// One connection's uncommitted writes and its locks; used again after each commit or rollback.
// Reads see the latest committed state beneath its own writes (READ COMMITTED).
class Transaction {
 public:
  Transaction(Storage& storage, Locks& locks) : storage_(storage), locks_(locks) {}
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction() { discard(); }

  Storage& storage() { return storage_; }
  Locks::Owner& owner() { return owner_; }
  void lock(const std::string& name, Locks::Mode mode) {
    locks_.acquire(owner_, name, mode, grants_);
  }

  std::optional<std::string> get(std::string_view key);
  void scan(const dictionary::Range& range, dictionary::Direction direction,
            const dictionary::Visitor& visit);

  // Locks a key for an insert. If it has a value, returns that, and the lock is only shared.
  std::optional<std::string> claim(const std::string& key);
  // The key must be locked exclusively. No value removes it.
  void write(std::string key, std::optional<std::string> value);

  struct Mark {
    size_t writes = 0;
    size_t locks = 0;
  };
  Mark mark() const { return {undo_.size(), grants_.size()}; }
  void roll_back_to(const Mark& mark);

  // For a commit that the caller logs itself. The locks stay.
  redo::Writes take_writes();

  // The locks are held until the flush, so that no writer builds on a commit that is not yet safe.
  void commit(FlushAtCommit flush);
  void roll_back(FlushAtCommit flush);
  void discard();  // a rollback that flushes nothing

 private:
  struct Undo {
    redo::Writes::iterator entry;
    bool was_written = false;
    std::optional<std::string> before;
  };

  Storage& storage_;
  Locks& locks_;
  Locks::Owner owner_;
  Locks::Grants grants_;
  redo::Writes writes_;
  std::vector<Undo> undo_;
  bool has_written_ = false;  // even if that was rolled back to a mark
};

}  // namespace recount::engine
