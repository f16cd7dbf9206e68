#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// recount's storage engine, as the CMake target recount::engine. This header is all that is
// installed, and a program written against it keeps working with every later release.

#define RECOUNT_PUBLIC [[gnu::visibility("default")]]

namespace recount {
inline namespace v1 {

// How every function here fails, but for std::bad_alloc.
class RECOUNT_PUBLIC DatabaseError : public std::runtime_error {
 public:
  DatabaseError(uint32_t code, const std::string& message)
      : std::runtime_error(message), code_(code) {}

  // MySQL's error number, such as 1062 for a duplicate key; 0 from opening or closing.
  // After 1030, storage has failed, and writes are refused until the directory is opened again.
  uint32_t code() const { return code_; }

 private:
  uint32_t code_;
};

struct Result {
  std::vector<std::string> columns;
  std::vector<std::vector<std::optional<std::string>>> rows;  // no value: NULL
  uint64_t affected_rows = 0;
  uint64_t insert_id = 0;  // the first id that the statement generated and stored
};

// Runs SQL. For one thread at a time. An open transaction is rolled back when it ends.
class RECOUNT_PUBLIC Connection {
 public:
  Connection(Connection&&) noexcept;
  Connection& operator=(Connection&&) noexcept;
  ~Connection();

  Result execute(std::string_view statement);

 private:
  friend class Database;
  struct State;
  explicit Connection(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

// Hands out rising ids, and none twice, whatever kill or power loss comes between. A crash skips
// fewer ids than the option `interval`. Safe to call from any thread.
class RECOUNT_PUBLIC Sequence {
 public:
  uint64_t next();

 private:
  friend class Database;
  struct State;
  explicit Sequence(std::shared_ptr<State> state);

  std::shared_ptr<State> state_;
};

// An open data directory, locked against other processes. Safe to call from any thread but for
// close(). Its connections and sequences keep it open; the last to end stops it cleanly.
class RECOUNT_PUBLIC Database {
 public:
  // Named as the command line's engine options are: dictionary, policy, lock-mode,
  // flush-at-commit, interval, segment-bytes, checkpoint-bytes and first-number.
  using Options = std::map<std::string, std::string>;

  // Creates the directory if it is missing or empty, and otherwise recovers it.
  explicit Database(const std::string& path, const Options& options = {});
  Database(Database&&) noexcept;
  Database& operator=(Database&&) noexcept;
  ~Database();

  Connection connect();

  // The counter of the table with that name, which is made if it is missing. It needs the policy
  // `strict`.
  Sequence sequence(const std::string& name);

  // Stops cleanly now, and says if that fails. Its connections and sequences must have ended.
  void close();

 private:
  friend class Connection;
  friend class Sequence;
  struct State;

  std::shared_ptr<State> state_;
};

}  // namespace v1
}  // namespace recount
