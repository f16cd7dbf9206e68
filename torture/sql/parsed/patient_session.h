#pragma once

#include "engine/sql_error.h"
#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// For a client's own reads. A read that another thread's DDL holds up is sent again until it gets
// through, since one that failed would look like a table with no changes.
class PatientSession final : public Session {
 public:
  PatientSession(Session& session, bool has_rivals) : session_(session), has_rivals_(has_rivals) {}

  sql::Reply execute(const std::string& statement) override {
    for (;;) {
      sql::Reply reply = session_.execute(statement);
      const auto code = static_cast<engine::Code>(reply.error);
      const bool deadlocked = code == engine::Code::deadlock;
      if (!has_rivals_ || (!deadlocked && code != engine::Code::lock_wait_timeout)) return reply;
      if (deadlocked && !reply.in_transaction) deadlock_ = std::move(reply);
    }
  }

  // The reply to a read that has cost the connection its transaction, if any did.
  const std::optional<sql::Reply>& deadlock() const { return deadlock_; }

 private:
  Session& session_;
  const bool has_rivals_;
  std::optional<sql::Reply> deadlock_;
};

}  // namespace recount::torture
