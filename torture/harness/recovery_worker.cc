#include "torture/harness/recovery_worker.h"

#include <malloc.h>

#include <cstring>

#include "base/cores.h"
#include "base/error.h"
#include "base/scratch.h"
#include "base/text.h"
#include "torture/harness/observer.h"

namespace recount::torture {

bool has_hung(const Observation& observation) {
  return observation.failure.ends_with(Exit{.timed_out = true}.describe());
}

Observation RecoveryWorker::observe(const Tree& files) {
  return ask(files, std::nullopt).observation;
}

std::string RecoveryWorker::locate_counter(const Tree& files, const std::string& table) {
  return ask(files, table).location;
}

void RecoveryWorker::follow_to_cores() {
  if (worker_) share_cores_with(worker_->pid());
}

RecoveryWorker::Response RecoveryWorker::ask(const Tree& files,
                                             const std::optional<std::string>& table) {
  if (settings_.in_foreground) write_tree(files, data_);
  Response response = settings_.in_foreground ? respond(table) : ask_worker(files, table);
  if (!response.obstacle.empty()) throw Error(Error::Kind::unjudged, response.obstacle);
  return response;
}

RecoveryWorker::Response RecoveryWorker::ask_worker(const Tree& files,
                                                    const std::optional<std::string>& table) {
  const bool is_fresh = !worker_;
  write_tree(files, data_);
  if (is_fresh) worker_.emplace([this](Channel& channel) { serve(channel); });
  worker_->channel().send(encode(table));
  const Deadline deadline = Clock::now() + settings_.timeout;
  if (const std::optional<std::string> answer = worker_->channel().receive(deadline)) {
    return decode<Response>(*answer);
  }
  const Exit exit = worker_->wait(deadline);
  worker_.reset();
  if (interrupted()) throw Interrupted();
  // An earlier state may have harmed the worker, so this one is blamed only if it kills a new one.
  if (!is_fresh && !exit.timed_out) return ask_worker(files, table);
  return {.observation = {.failure = "recovery " + exit.describe()}};
}

void RecoveryWorker::serve(Channel& channel) const {
  // Or else each recovery gives its memory back, and the next pays the page faults again.
  constexpr int kKeptBytes = 16 << 20;
  ::mallopt(M_MMAP_THRESHOLD, kKeptBytes);
  ::mallopt(M_TRIM_THRESHOLD, kKeptBytes);
  while (const std::optional<std::string> request = channel.receive_patiently()) {
    channel.send(encode(respond(decode<std::optional<std::string>>(*request))));
  }
}

RecoveryWorker::Response RecoveryWorker::respond(const std::optional<std::string>& table) const {
  Response response;
  try {
    if (table) {
      response.location = target_.locate_counter(data_, *table);
    } else {
      response.observation = torture::observe(target_, data_, settings_.has_lanes());
    }
  } catch (const Error& error) {
    if (!table) response.obstacle = error.what();
  }
  std::string& failure = response.observation.failure;
  for (const int cause : {ENOSPC, EMFILE, ENOMEM}) {
    if (failure.find(std::strerror(cause)) != std::string::npos) response.obstacle = failure;
  }
  failure = printable(without_path(failure, data_));
  return response;
}

}  // namespace recount::torture
