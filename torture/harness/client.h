// One connection of a workload. It reads the rows before and after each statement, so the history
// holds what statements really did, and the oracle needs no model of SQL.
//
// A call is in the history before its statement is sent, and its answer only once the rows have
// been read back. A crash between the two leaves a call that may have happened or not.

#pragma once

#include <functional>
#include <memory>

#include "torture/oracle/history.h"
#include "torture/targets/dialect.h"
#include "torture/workload/plan.h"

namespace recount::torture {

using EventSink = std::function<void(Event)>;

class Client {
 public:
  // With `lane`, it reads and answers for that lane's rows only.
  Client(std::unique_ptr<Session> session, const Dialect& dialect, std::optional<uint32_t> lane,
         bool transactional, EventSink sink)
      : session_(std::move(session)),
        dialect_(dialect),
        lane_(lane),
        transactional_(transactional),
        sink_(std::move(sink)) {}

  // Returns the error if storage has failed, after which the outcome of the step is unknown.
  std::optional<Error> perform(const Step& step, uint64_t number);

 private:
  using View = std::map<std::string, std::vector<Row>>;

  View look(const std::vector<std::string>& tables, const std::string& database,
            std::optional<uint32_t> lane);
  void see_effect(const Call& call, const std::string& database, Answer& answer);  // of DDL
  uint64_t variable(const char* name);
  void read_variables();

  std::unique_ptr<Session> session_;
  const Dialect& dialect_;
  std::optional<uint32_t> lane_;
  bool transactional_;
  EventSink sink_;
  bool in_transaction_ = false;
  bool has_table_locks_ = false;
  bool has_read_variables_ = false;  // SET GLOBAL may have changed what it starts with
  bool autocommit_ = true;
  uint64_t increment_ = 1;
  uint64_t offset_ = 1;
  uint64_t insert_id_ = 0;
};

}  // namespace recount::torture
