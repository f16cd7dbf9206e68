#include "torture/sql/run/sql_generation.h"

#include <thread>

#include "base/os/shortage.h"
#include "base/text.h"
#include "torture/sql/parsed/client.h"
#include "torture/sql/run/events.h"
#include "torture/sql/run/kill_points.h"
#include "torture/sql/run/turns.h"
#include "torture/sql/witnessed/witness.h"

namespace recount::torture {
namespace {

// A database reports a failed read or open as anything: as a file that is malformed, a table that
// is missing, or one that is read-only. So once such a call has failed, any error is one of
// storage.
class WarySession final : public Session {
 public:
  WarySession(std::unique_ptr<Session> session, const std::atomic<bool>& has_failed)
      : session_(std::move(session)), has_failed_(has_failed) {
    lacks = session_->lacks;
  }

  sql::Reply execute(const std::string& statement) override {
    sql::Reply reply = session_->execute(statement);
    if (!reply.ok() && has_failed_) reply.trouble = sql::Reply::Trouble::storage;
    return reply;
  }

 private:
  const std::unique_ptr<Session> session_;
  const std::atomic<bool>& has_failed_;
};

class WaryInstance final : public Instance {
 public:
  WaryInstance(std::unique_ptr<Instance> instance, const std::atomic<bool>& has_failed)
      : instance_(std::move(instance)), has_failed_(has_failed) {}

  std::unique_ptr<Session> connect() override {
    return std::make_unique<WarySession>(instance_->connect(), has_failed_);
  }
  void stop() override { instance_->stop(); }
  void kill() override { instance_->kill(); }
  std::string complaint() const override { return instance_->complaint(); }

 private:
  const std::unique_ptr<Instance> instance_;
  const std::atomic<bool>& has_failed_;
};

class Performer {
 public:
  Performer(const SqlGeneration& generation, HistoryLog& log)
      : generation_(generation),
        plan_(generation.plan),
        dialect_(*generation.target.traits().dialect),
        log_(log),
        kill_points_([this](const KillPoint& fired) {
          log_.add({.last_words = {{Ending::kill_point, {fired.point, fired.power}}}});
        }) {}

  [[noreturn]] void run() {
    const bool has_threads = generation_.settings.threads > 1;
    if (has_threads) kill_points_.shake_threads();
    if (generation_.notes_passes) {
      kill_points_.watch(
          [this](std::string_view point) { log_.add({.passed_point = std::string(point)}); });
    }
    if (plan_.kill_point) kill_points_.add(*plan_.kill_point);
    guard([&] {
      bracket(Call::Kind::open, generation_.start_step,
              [&] { instance_ = start_database(generation_.target, generation_.launch); });
      if (plan_.injection && takes_reads(plan_.injection->among))
        instance_ =
            std::make_unique<WaryInstance>(std::move(instance_), log_.signals().call_has_failed);
      has_threads ? work_in_threads() : work_alone();
      if (!plan_.stops && !plan_.event)
        die(Ending::as_planned, {std::string(kBetweenStatements), plan_.kill_cuts_power});
      clients_.clear();
      witnessed_.reset();
      if (plan_.event && event_named(*plan_.event) != EventKind::upgrade) {
        depart(generation_.target, *instance_, event_named(*plan_.event), generation_.launch.data);
        return;
      }
      log_.signals().steps_begun = plan_.steps.size() + 1;
      bracket(Call::Kind::stop, step_number(plan_.steps.size()), [&] { instance_->stop(); });
    });
    die(Ending::as_planned,
        {plan_.event ? std::string(Crash::kEvent) + *plan_.event : std::string(kCleanStop)});
  }

 private:
  uint64_t step_number(size_t index) const { return generation_.start_step + 1 + index; }

  void log(Event event) { log_.add({.event = std::move(event)}); }

  // It has to be looked for here and now: the limits are this process's, and end with it.
  void note_shortage(const Error& error) {
    if (const auto shortage = shortage_behind(error, generation_.launch.data))
      log_.add({.shortage = printable(error.within(*shortage).what())});
  }

  [[noreturn]] void die(Ending ending, Crash crash) {
    if (instance_ && !dying_.exchange(true)) instance_->kill();
    log_.add({.last_words = {{ending, std::move(crash)}}});
    faults::kill_this_process();
  }

  [[noreturn]] void die_of(const Error& error, Ending ending, std::string_view point) {
    note_shortage(error);
    die(ending, {.point = std::string(point), .accident = printable(error.what())});
  }

  template <class Work>
  void guard(Work work) {
    try {
      work();
    } catch (const ServerGone& error) {
      die_of(Error(error.kind(), fmt::format("the server has gone: {}", instance_->complaint())),
             Ending::read_failed, kReadFailed);
    } catch (const StorageFailed& error) {
      die_of(error, Ending::read_failed, kReadFailed);
    } catch (const std::exception& caught) {
      const Error error = as_error(caught);
      const bool is_blameless = error.kind() == Error::Kind::unjudged;
      die_of(error, is_blameless ? Ending::cannot_judge : Ending::accident, kClientFailed);
    }
  }

  template <class Work>
  void bracket(Call::Kind kind, uint64_t step, Work work) {
    log({.call = Call{.step = step,
                      .sql = kind == Call::Kind::open ? "(start)" : "(clean stop)",
                      .kind = kind}});
    try {
      work();
    } catch (const std::exception& caught) {
      const Error error = as_error(caught);
      note_shortage(error);
      log({.answer =
               Answer{.step = step, .error = printable(error.what()), .storage_failed = true}});
      die(Ending::error_reported, {std::string(kErrorReported)});
    }
    log({.answer = Answer{.step = step}});
  }

  std::unique_ptr<StepRunner> connect(std::optional<Client::Lanes> lanes) {
    const Target& target = generation_.target;
    if (!generation_.settings.is_witnessed) {
      return std::make_unique<Client>(instance_->connect(), dialect_, lanes,
                                      target.promise().transactional,
                                      [this](Event event) { log(std::move(event)); });
    }
    if (!witnessed_)
      witnessed_ = std::make_unique<WitnessedClient::Common>(
          target, *instance_, generation_.baseline, log_, lanes.has_value());
    return std::make_unique<WitnessedClient>(instance_->connect(), *witnessed_,
                                             lanes ? std::optional(lanes->own) : std::nullopt);
  }

  StepRunner& client(const std::string& connection) {
    if (const auto found = clients_.find(connection); found != clients_.end())
      return *found->second;
    std::optional<Client::Lanes> lanes;
    if (generation_.settings.has_lanes())
      lanes.emplace(Client::Lanes{static_cast<uint32_t>(parse_unsigned(connection).value_or(0)),
                                  shared_turn_});
    return *clients_.try_emplace(connection, connect(lanes)).first->second;
  }

  void perform(StepRunner& by, size_t index) {
    log_.signals().steps_begun = std::max<uint64_t>(log_.signals().steps_begun, index + 1);
    const Step& step = plan_.steps[index];
    if (const std::optional<KillPoint> kill_point = kill_point_of(step)) {
      log({.call = Call{.step = step_number(index), .sql = step.text}});
      kill_points_.add(*kill_point);
      return log({.answer = Answer{.step = step_number(index)}});
    }
    const std::optional<Error> failure = by.perform(step, step_number(index));
    if (!failure) return;
    note_shortage(*failure);
    // A database that acknowledged a barrier now would be held to it.
    if (!failed_.exchange(true)) {
      if (generation_.settings.kind().is_built_in)
        connect(std::nullopt)
            ->perform({"after the error", "FLUSH ENGINE LOGS"}, step_number(plan_.steps.size()));
      die(Ending::error_reported, {std::string(kErrorReported)});
    }
    for (;;) std::this_thread::yield();
  }

  void work_alone() {
    for (size_t i = 0; i < plan_.steps.size(); ++i) perform(client(plan_.steps[i].connection), i);
  }

  void work_in_threads() {
    for (const Step& step : plan_.steps) client(step.connection);
    Turns turns = generation_.settings.is_witnessed
                      ? Turns(plan_.steps, generation_.settings.kind().grammar)
                      : Turns(plan_.steps);
    std::vector<std::jthread> threads;
    threads.reserve(clients_.size());
    for (auto& entry : clients_) {
      threads.emplace_back([&] {
        for (size_t i = 0; i < plan_.steps.size(); ++i) {
          if (plan_.steps[i].connection != entry.first) continue;
          turns.wait_for(i);
          guard([&] { perform(*entry.second, i); });
          turns.finish(i);
        }
      });
    }
  }

  const SqlGeneration& generation_;
  const Plan& plan_;
  const Dialect& dialect_;
  HistoryLog& log_;
  KillPoints kill_points_;
  std::unique_ptr<Instance> instance_;
  std::binary_semaphore shared_turn_{1};
  std::unique_ptr<WitnessedClient::Common> witnessed_;
  std::map<std::string, std::unique_ptr<StepRunner>> clients_;
  std::atomic<bool> failed_ = false;
  std::atomic<bool> dying_ = false;
};

}  // namespace

void carry_out(const SqlGeneration& generation, HistoryLog& log) {
  Performer(generation, log).run();
}

}  // namespace recount::torture
