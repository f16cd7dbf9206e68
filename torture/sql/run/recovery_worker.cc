#include "torture/sql/run/recovery_worker.h"

#include "base/os/process.h"
#include "base/os/scratch.h"
#include "base/os/shortage.h"
#include "base/text.h"
#include "torture/sql/client/observer.h"
#include "torture/sql/run/events.h"

namespace recount::torture {

RecoveryWorker::RecoveryWorker(const Target& target, const Settings& settings, std::string data)
    : target_(target),
      dialect_(*target.traits().dialect),
      settings_(settings),
      data_(std::move(data)) {}

Recovery RecoveryWorker::recover(const Tree& files, const std::optional<LogSizes>& log_sizes,
                                 Shortcuts shortcuts) {
  return take(ask(files, {.log_sizes = log_sizes, .shortcuts = std::move(shortcuts)}));
}

Recovery RecoveryWorker::glance_at(const Tree& files) {
  constexpr int kParts = 6;
  std::variant<Response, Exit> tried = try_worker(files, {}, settings_.timeout() / kParts);
  auto* response = std::get_if<Response>(&tried);
  return take(response != nullptr ? std::move(*response) : ended_by(std::get<Exit>(tried)));
}

Recovery RecoveryWorker::take(Response response) const {
  if (!response.obstacle.empty()) throw Error(Error::Kind::unjudged, response.obstacle);
  response.recovery.log = without_path(target_.last_log_for(data_), data_);
  return std::move(response.recovery);
}

std::pair<Recovery, faults::Trace> RecoveryWorker::record(const Tree& files,
                                                          faults::RecordOptions how) {
  const std::string answer_path = data_ + ".answer";
  write_file(answer_path, "");
  copy_.write(files);
  how.root = data_;
  how.ignored = target_.traits().ignored;
  how.time_limit = TimeLimit::timeout(2 * settings_.timeout());
  faults::Trace trace = faults::record(faults::Disk(files, settings_.file_system), how,
                                       [&] { write_file(answer_path, encode(respond({}))); });
  if (interrupted()) throw Interrupted();
  const std::string answer = read_file(answer_path);
  Recovery recovery = take(answer.empty() ? ended_by(trace.exit) : decode<Response>(answer));
  return {std::move(recovery), std::move(trace)};
}

std::string RecoveryWorker::locate_counter(const Tree& files, const std::string& table) {
  return ask(files, {.table = table}).location;
}

void RecoveryWorker::follow_to_cores() {
  if (worker_) share_cores_with(worker_->pid());
}

RecoveryWorker::Response RecoveryWorker::ask(const Tree& files, const Request& request) {
  if (settings_.in_foreground) copy_.write(files);
  Response response = settings_.in_foreground ? respond(request) : ask_worker(files, request);
  if (!response.obstacle.empty()) throw Error(Error::Kind::unjudged, response.obstacle);
  return response;
}

RecoveryWorker::Response RecoveryWorker::ask_worker(const Tree& files, const Request& request) {
  std::variant<Response, Exit> first = try_worker(files, request, settings_.timeout());
  if (auto* response = std::get_if<Response>(&first)) return std::move(*response);
  std::variant<Response, Exit> second = try_worker(files, request, settings_.timeout());
  if (auto* response = std::get_if<Response>(&second)) {
    unconfirmed_ = "recovery " + std::get<Exit>(first).describe();
    return std::move(*response);
  }
  return ended_by(std::get<Exit>(second));
}

RecoveryWorker::Response RecoveryWorker::ended_by(const Exit& exit) const {
  // A store through a mapping meets a full disk as a signal.
  if (lacks_disk_space(data_))
    return {.obstacle = "the scratch directory is full: recovery " + exit.describe()};
  return {
      .recovery = {
          {.failure = "recovery " + exit.describe()}, exit.timed_out, {}, "", exit.signal != 0}};
}

std::variant<RecoveryWorker::Response, Exit> RecoveryWorker::try_worker(
    const Tree& files, const Request& request, std::chrono::milliseconds patience) {
  copy_.write(files);
  if (has_parcel(files)) copy_.forget();  // an arrival moves them all
  if (!worker_) worker_.emplace([this](Channel& channel) { serve(channel); });
  worker_->channel().send(encode(request));
  const TimeLimit timeout = TimeLimit::timeout(patience);
  if (const std::optional<std::string> answer = worker_->channel().receive(timeout))
    return decode<Response>(*answer);
  const Exit exit = worker_->wait(timeout);
  worker_.reset();
  if (interrupted()) throw Interrupted();
  return exit;
}

void RecoveryWorker::serve(Channel& channel) const {
  keep_freed_memory(32 << 20);  // SQL copies a value of megabytes many times
  while (const std::optional<std::string> request = channel.receive_patiently()) {
    channel.send(encode(respond(decode<Request>(*request))));
  }
}

Observation RecoveryWorker::look_at(Instance& instance, const Shortcuts& shortcuts) const {
  try {
    const std::unique_ptr<Session> session = instance.connect();
    const Inspector* inspector = settings_.is_witnessed ? target_.traits().inspector : nullptr;
    Observation seen = observe(*session, dialect_, inspector, settings_.has_lanes(),
                               settings_.digested, shortcuts);
    for (auto& entry : seen.tables) {
      std::optional<std::string>& failure = entry.second.failure;
      if (!failure) continue;
      failure = without_path(*failure, data_);
      entry.second.complaint = without_path(*entry.second.complaint, data_);
      if (const Error error(Error::Kind::io, *failure); shortage_behind(error, data_))
        throw Error(error);
    }
    return seen;
  } catch (const ServerGone&) {
    throw ServerGone(instance.complaint());
  }
}

RecoveryWorker::Response RecoveryWorker::respond(const Request& request) const {
  const char* stage = "recovery fails";
  try {
    if (request.table) return {.location = target_.locate_counter(data_, *request.table)};
    const std::unique_ptr<Instance> instance = start_database(
        target_, {.data = data_, .log_sizes = request.log_sizes, .is_only_observed = true});
    stage = "the database is unusable after recovery";
    return {.recovery = {.observation = look_at(*instance, request.shortcuts),
                         .ranges_read = instance->ranges_read()}};
  } catch (const std::exception& caught) {
    if (request.table) return {};
    const Error error = as_error(caught);
    if (error.kind() == Error::Kind::unjudged) return {.obstacle = error.what()};
    const std::string failure = printable(without_path(error.within(stage).what(), data_));
    if (const auto shortage = shortage_behind(error, data_))
      return {.obstacle = fmt::format("{}: {}", *shortage, failure)};
    return {.recovery = {
                {.failure = failure, .complaint = printable(without_path(error.cause(), data_))}}};
  }
}

}  // namespace recount::torture
