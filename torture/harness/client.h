#pragma once

#include <functional>

#include "torture/oracle/history.h"
#include "torture/targets/target.h"
#include "torture/workload/plan.h"

namespace recount::torture {

using EventSink = std::function<void(const Event&)>;

// One connection of a workload. It reads the rows before and after each statement, so the history
// holds what statements really did, and the oracle needs no model of SQL.
class Client {
 public:
  // With `lane`, it reads and answers for that lane's rows only.
  Client(std::unique_ptr<Session> session, std::optional<uint32_t> lane, bool transactional,
         EventSink sink)
      : session_(std::move(session)),
        lane_(lane),
        transactional_(transactional),
        sink_(std::move(sink)) {}

  // Returns false if storage has failed, after which the outcome of the step is unknown.
  bool perform(const Step& step, uint64_t number);

 private:
  using View = std::map<std::string, std::vector<Row>>;

  View look(const std::vector<std::string>& tables);
  uint64_t variable(const char* name);
  void read_variables();

  std::unique_ptr<Session> session_;
  std::optional<uint32_t> lane_;
  bool transactional_;
  EventSink sink_;
  bool in_transaction_ = false;
  bool has_table_locks_ = false;
  bool autocommit_ = true;
  uint64_t increment_ = 1;
  uint64_t offset_ = 1;
  uint64_t insert_id_ = 0;
};

}  // namespace recount::torture
