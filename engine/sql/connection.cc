#include "engine/sql/connection.h"

#include "engine/sql/notices.h"
#include "engine/sql/session.h"

namespace recount::sql {
namespace {

// A statement that fails is taken back; the transaction goes on unless it met a deadlock.
template <class RowStatement>
Reply run_in_transaction(Session& session, const RowStatement& statement) {
  const bool transactional = session.engine.policy().transactional;
  if (!session.variables.autocommit()) session.began = true;
  const auto end_statement = [&] {
    if (!session.began || !transactional) {
      session.transaction.commit(session.engine.options().flush_at_commit);
    }
  };
  const engine::Transaction::Mark start = session.transaction.mark();
  try {
    Reply reply = run(session, statement);
    end_statement();
    return reply;
  } catch (const engine::SqlError& error) {
    if (!transactional) {
      end_statement();
    } else if (!session.began || error.code() == Code::deadlock) {
      session.abandon();
    } else {
      session.transaction.roll_back_to(start);
    }
    throw;
  }
}

template <class TableStatement>
Reply run_alone(Session& session, const TableStatement& statement) {
  session.commit();
  try {
    Reply reply = run(session, statement);
    session.abandon();  // only locks are left
    return reply;
  } catch (const engine::SqlError&) {
    session.abandon();
    throw;
  }
}

template <class T>
Reply dispatch(Session& session, const T& statement) {
  if constexpr (std::is_same_v<T, Show>) {
    return run(session, statement);
  } else if constexpr (std::is_same_v<T, Directive>) {
    refuse(Code::not_supported,
           "recount does not support CONNECTION, RESTART, CRASH and events outside a script");
  } else {
    session.warnings.clear();
    if constexpr (kIsOneOf<T, Select, Insert, Update, Delete>) {
      return run_in_transaction(session, statement);
    } else if constexpr (kIsDdl<T> || std::is_same_v<T, LockTables>) {
      return run_alone(session, statement);
    } else {
      return run(session, statement);
    }
  }
}

}  // namespace

Reply failure(Code code, std::string message) {
  return {.error = static_cast<uint32_t>(code),
          .state = std::string(engine::sql_state(code)),
          .message = std::move(message)};
}

Connection::Connection(engine::Engine& engine) : session_(std::make_unique<Session>(engine)) {}
Connection::Connection(Connection&&) noexcept = default;
Connection::~Connection() = default;

Reply Connection::execute(std::string_view text) {
  Session& session = *session_;
  session.transaction.owner().patience =
      std::chrono::milliseconds(session.variables.lock_wait_ms());
  Reply reply;
  try {
    const Statement parsed = parse(text, session.variables.syntax());
    reply = std::visit([&](const auto& statement) { return dispatch(session, statement); }, parsed);
    for (std::string& notice : notices_for(parsed, session.engine.policy()))
      reply.notices.push_back(std::move(notice));
    if (std::exchange(session.seconds_slept, 0) > 0) session.engine.second_passed();
    // A read never writes, so it cannot fail for a checkpoint's sake.
    if (reply.columns.empty()) session.engine.checkpoint_if_due();
  } catch (const engine::Unsupported& error) {
    reply = failure(error.code(), error.with_advice(session.server()));
  } catch (const engine::SqlError& error) {
    reply = failure(error.code(), error.what());
  } catch (const std::exception& caught) {
    const Error error = as_error(caught);
    session.engine.storage().refuse_writes(error);
    session.abandon();
    reply = failure(Code::storage_failed, error.what());
    reply.system_error = error.system_error();
  }
  session.stores_strictly = false;
  session.row_count = reply.affected_rows;
  reply.in_transaction = session.began;
  return reply;
}

}  // namespace recount::sql
