// One connection of a workload. It reads the rows before and after each statement, so the history
// holds what statements really did, and the oracle needs no model of SQL.
//
// A call is in the history before its statement is sent, and its answer only once the rows have
// been read back. A crash between the two leaves a call that may have happened or not.
//
// With threads, those two reads would also show the work of others. So each connection has a lane
// of rows to itself, and there is one lane that all may change. A statement on that one is a
// transaction of its own, which starts by locking the lane's rows: connections wait for each other
// inside the database, and each must then find the rows as the last has left them.

#pragma once

#include <functional>
#include <memory>
#include <semaphore>

#include "torture/sql/client/history_log.h"
#include "torture/sql/oracle/history.h"
#include "torture/sql/targets/dialect.h"
#include "torture/sql/workload/steps.h"

namespace recount::torture {

using EventSink = std::function<void(Event)>;

class Client final : public StepRunner {
 public:
  struct Lanes {
    uint32_t own = 0;
    // Held from a call on the shared lane until its answer. A database releases its locks before it
    // answers, so they alone would not keep the history in the order of the commits.
    std::binary_semaphore& shared_turn;
  };

  Client(std::unique_ptr<Session> session, const Dialect& dialect, std::optional<Lanes> lanes,
         bool transactional, EventSink sink)
      : session_(std::move(session)),
        dialect_(dialect),
        lanes_(lanes),
        transactional_(transactional),
        sink_(std::move(sink)) {}

  std::optional<Error> perform(const Step& step, uint64_t number) override;

 private:
  using Shapes = std::map<std::string, TableShape>;
  using View = std::map<std::string, std::vector<Row>>;

  // What is known of the step under way.
  struct Task {
    const Step& step;
    uint64_t number;
    sql::Statement statement;
    std::optional<uint32_t> lane;
    bool is_shared;  // the client has opened a transaction for it
  };

  sql::Reply perform_on_shared_lane(const Task& task);
  sql::Reply run(const Task& task);
  void complete(Call& call, const Task& task) const;
  sql::Reply pass_over(const Task& task, sql::Reply reply);

  View look(Session& reader, const Shapes& tables, const std::string& database,
            std::optional<uint32_t> lane) const;
  void see_effect(Session& reader, const Call& call, const std::string& database,
                  Answer& answer) const;  // of DDL
  uint64_t variable(const char* name, uint64_t usual);
  void read_variables();

  std::unique_ptr<Session> session_;
  const Dialect& dialect_;
  std::optional<Lanes> lanes_;
  bool transactional_;
  EventSink sink_;
  bool in_transaction_ = false;
  bool has_table_locks_ = false;
  bool has_read_variables_ = false;  // SET GLOBAL may have changed what it starts with
  bool autocommit_ = true;
  uint64_t increment_ = 1;
  uint64_t offset_ = 1;
  uint64_t insert_id_ = 0;
  uint64_t rows_of_last_insert_ = 0;
};

}  // namespace recount::torture
