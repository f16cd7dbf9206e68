#pragma once

#include <memory>
#include <string_view>

#include "engine/sql/reply.h"
#include "engine/sql_error.h"

namespace recount::engine {
class Engine;
}

namespace recount::sql {

struct Session;

Reply failure(engine::Code code, std::string message);

// Runs SQL on an engine, which must outlive it. For one thread at a time.
// An open transaction is rolled back when the connection ends.
class Connection {
 public:
  explicit Connection(engine::Engine& engine);
  Connection(Connection&&) noexcept;
  ~Connection();

  // One statement. Whatever goes wrong is in the reply.
  Reply execute(std::string_view text);

 private:
  std::unique_ptr<Session> session_;
};

}  // namespace recount::sql
