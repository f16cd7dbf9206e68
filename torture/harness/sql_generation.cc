#include "torture/harness/sql_generation.h"

#include <condition_variable>
#include <thread>

#include "base/error.h"
#include "base/text.h"
#include "engine/sql/script.h"
#include "torture/harness/client.h"
#include "torture/harness/kill_points.h"

namespace recount::torture {
namespace {

// Keeps DDL in one order with the statements around it, which the oracle needs in order to say
// which table a row belongs to. Everything else runs as the threads happen to get there.
class Turns {
 public:
  explicit Turns(const std::vector<Step>& steps) {
    for (const Step& step : steps) {
      const std::string word = split(step.sql, ' ').front();
      const bool fences = word == "CREATE" || word == "DROP" || word == "ALTER" ||
                          word == "RENAME" || word == "TRUNCATE" || word == "UNLOCK" ||
                          step.sql.ends_with("FOR EXPORT");
      roles_.push_back(fences ? Role::fence : word == "CHECKPOINT" ? Role::free : Role::ordinary);
    }
  }

  void wait_for(size_t index) {
    std::unique_lock lock(mutex_);
    finished_.wait(lock, [&] {
      for (size_t earlier = 0; earlier < index; ++earlier) {
        if (roles_[earlier] == Role::free || roles_[index] == Role::free) continue;
        if (roles_[earlier] == Role::fence || roles_[index] == Role::fence) return false;
      }
      return true;
    });
  }

  void finish(size_t index) {
    const std::lock_guard lock(mutex_);
    roles_[index] = Role::free;
    finished_.notify_all();
  }

 private:
  enum class Role { free, ordinary, fence };

  std::mutex mutex_;
  std::condition_variable finished_;
  std::vector<Role> roles_;
};

class Generation {
 public:
  Generation(const Target& target, const Settings& settings, const Plan& plan, uint64_t first_step,
             HistoryLog& history)
      : target_(target),
        settings_(settings),
        plan_(plan),
        first_step_(first_step),
        history_(history),
        kill_points_([this](const KillPoint& fired) {
          log({.crash = Crash{fired.point, fired.power}});
        }) {}

  [[noreturn]] void run(const std::string& data) {
    if (settings_.threads > 1) kill_points_.shake_threads();
    if (plan_.kill_point) kill_points_.add(*plan_.kill_point);
    guard([&] {
      bracket(Call::Kind::open, first_step_, [&] { database_ = target_.open(data); });
      settings_.threads > 1 ? work_in_threads() : work_alone();
      if (!plan_.stops) die(kBetweenStatements);
      clients_.clear();
      bracket(Call::Kind::stop, step_number(plan_.steps.size()), [&] { database_->stop(); });
    });
    die(kCleanStop);
  }

 private:
  uint64_t step_number(size_t index) const { return first_step_ + 1 + index; }

  void log(const Event& event) { history_.add(event); }

  [[noreturn]] void die(std::string_view point, std::string accident = "") {
    if (database_ && !dying_.exchange(true)) database_->kill();
    log({.crash = Crash{.point = std::string(point), .accident = std::move(accident)}});
    faults::kill_this_process();
  }

  template <class Work>
  void guard(Work work) {
    try {
      work();
    } catch (const StorageFailed& error) {
      die(kReadFailed, printable(error.what()));
    } catch (const Error& error) {
      die(error.kind() == Error::Kind::unjudged ? kCannotJudge : kClientFailed,
          printable(error.what()));
    }
  }

  template <class Work>
  void bracket(Call::Kind kind, uint64_t step, Work work) {
    log({.call = Call{.step = step,
                      .sql = kind == Call::Kind::open ? "(start)" : "(clean stop)",
                      .kind = kind}});
    try {
      work();
    } catch (const Error& error) {
      log({.answer =
               Answer{.step = step, .error = printable(error.what()), .storage_failed = true}});
      die(kErrorReported);
    }
    log({.answer = Answer{.step = step}});
  }

  Client& client(const std::string& connection) {
    if (const auto found = clients_.find(connection); found != clients_.end()) return found->second;
    std::optional<uint32_t> lane;
    if (settings_.has_lanes()) lane = static_cast<uint32_t>(parse_unsigned(connection).value_or(0));
    return clients_
        .try_emplace(connection, database_->connect(), lane, target_.promise().transactional,
                     [this](const Event& event) { log(event); })
        .first->second;
  }

  void perform(Client& by, size_t index) {
    const Step& step = plan_.steps[index];
    if (const auto crash = sql::ScriptStatement{.text = step.sql}.directive()) {
      log({.call = Call{.step = step_number(index), .sql = step.sql}});
      kill_points_.add({crash->name, crash->hit, crash->power});
      return log({.answer = Answer{.step = step_number(index)}});
    }
    if (by.perform(step, step_number(index))) return;
    // A database that acknowledged a barrier now would be held to it.
    if (!failed_.exchange(true)) {
      Client(database_->connect(), std::nullopt, true, [this](const Event& event) {
        log(event);
      }).perform({"after the error", "FLUSH ENGINE LOGS"}, step_number(plan_.steps.size()));
      die(kErrorReported);
    }
    for (;;) std::this_thread::yield();
  }

  void work_alone() {
    for (size_t i = 0; i < plan_.steps.size(); ++i) perform(client(plan_.steps[i].connection), i);
  }

  void work_in_threads() {
    for (const Step& step : plan_.steps) client(step.connection);
    Turns turns(plan_.steps);
    std::vector<std::jthread> threads;
    for (auto& entry : clients_) {
      threads.emplace_back([&] {
        for (size_t i = 0; i < plan_.steps.size(); ++i) {
          if (plan_.steps[i].connection != entry.first) continue;
          turns.wait_for(i);
          guard([&] { perform(entry.second, i); });
          turns.finish(i);
        }
      });
    }
  }

  const Target& target_;
  const Settings& settings_;
  const Plan& plan_;
  const uint64_t first_step_;
  HistoryLog& history_;
  KillPoints kill_points_;
  std::unique_ptr<Database> database_;
  std::map<std::string, Client> clients_;
  std::atomic<bool> failed_ = false;
  std::atomic<bool> dying_ = false;
};

}  // namespace

void run_generation(const Target& target, const Settings& settings, const Plan& plan,
                    uint64_t first_step, const std::string& data, HistoryLog& history) {
  Generation(target, settings, plan, first_step, history).run(data);
}

}  // namespace recount::torture
