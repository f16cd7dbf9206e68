#include "torture/stores/run/store_recorder.h"

#include <sys/eventfd.h>

#include <atomic>
#include <future>

#include "base/os/shortage.h"
#include "torture/stores/run/conversation.h"

namespace recount::torture::stores {
namespace {

// A store that goes on after an error is worth following, but most refuse all that comes next.
constexpr int kMaxErrors = 4;

// One thread raises it, and another waits for it among other descriptors.
class Flag {
 public:
  Flag() : fd_(::eventfd(0, EFD_CLOEXEC)) {
    if (fd() < 0) fail_io("create", "an event");
  }

  void raise() const { ::eventfd_write(fd(), 1); }
  int fd() const { return fd_.get(); }

 private:
  Descriptor fd_;
};

struct Raise {
  void operator()(const Flag* flag) const { flag->raise(); }
};
using Raiser = std::unique_ptr<const Flag, Raise>;  // at the end of its scope

struct PlacedEvent {
  uint64_t bytes_printed = 0;
  EventPtr event;
};

class Client {
 public:
  Client(Conversation& conversation, const Timeline& timeline, std::string directory)
      : conversation_(conversation),
        directory_(std::move(directory)),
        seed_(past_of(timeline).seed()),
        oracle_(past_of(timeline).oracle()),
        step_(timeline.last_step()) {}

  void carry_out(const Plan& plan) {
    last_ = conversation_.ask({Request::Kind::hello});
    if (!last_.is_ok() || !perform({Request::Kind::open})) return;
    for (const Step& step : plan.steps) {
      ++steps_begun;
      if (!perform(Request::parse(step.text))) return;
    }
    ++steps_begun;
    if (plan.stops) perform({Request::Kind::close});
  }

  // Once the driver has ended, which may be its last answer.
  std::vector<PlacedEvent> finish(const Exit& exit) {
    conversation_.describe_end(last_, exit);
    if (events_.empty()) conversation_.promise_in(last_);
    if (last_.ends_driver()) add(UINT64_MAX, {.answer = last_});
    return std::move(events_);
  }

  const Verdict& failure() const { return oracle_.failure(); }

  std::atomic<uint64_t> steps_begun = 0;
  std::atomic<bool> has_failed_call = false;

 private:
  void add(uint64_t bytes_printed, Event event) {
    event.step = step_;
    events_.push_back({bytes_printed, shared(std::move(event))});
    oracle_.note(events_.back().event);
  }

  // Whether it can go on.
  bool perform(const Request& request) {
    const bool opens = request.kind == Request::Kind::open;
    ++step_;
    add(opens ? 0 : conversation_.bytes_answered(), {.call = Call::of(request)});
    last_ = opens ? conversation_.open(seed_, directory_, oracle_.promise())
                  : conversation_.ask(request);
    last_.text = without_path(last_.text, directory_);
    last_.follows_failed_call = has_failed_call;
    if (last_.ends_driver()) return false;
    add(conversation_.bytes_answered(), {.answer = last_});
    return !failure().is_violation() && (last_.is_ok() || (!opens && ++errors_ < kMaxErrors));
  }

  Conversation& conversation_;
  const std::string directory_;
  const uint64_t seed_;
  Oracle oracle_;
  uint64_t step_;
  Answer last_;
  int errors_ = 0;
  std::vector<PlacedEvent> events_;
};

// What the driver did after its last answer is left out, as if the kill had come at once.
void interleave(const std::vector<PlacedEvent>& events, faults::Trace& trace,
                StoreRecording& into) {
  auto next = events.begin();
  const auto add_events = [&](uint64_t bytes_printed) {
    for (; next != events.end() && next->bytes_printed <= bytes_printed; ++next) {
      const std::optional<Call>& call = next->event->call;
      into.moments.push_back({.kind = !call ? Moment::Kind::answer
                                      : call->kind == Request::Kind::close
                                          ? Moment::Kind::clean_stop
                                          : Moment::Kind::call,
                              .step = call ? next->event->step : 0});
      into.events.push_back(next->event);
    }
  };
  std::vector<size_t> moments_before;
  add_events(0);
  for (size_t i = 0; i < trace.operations.size() && next != events.end(); ++i) {
    moments_before.push_back(into.moments.size());
    faults::Operation& operation = trace.operations[i];
    if (operation.kind == faults::Operation::Kind::output) {
      add_events(operation.offset);
    } else {
      into.moments.push_back({std::make_shared<const faults::Operation>(std::move(operation))});
      into.events.emplace_back();
    }
  }
  if (next != events.end()) moments_before.push_back(into.moments.size());
  into.take_calls(trace, moments_before);
  add_events(UINT64_MAX);
}

}  // namespace

StoreRecording record_generation(const Settings& settings, const Scratch& scratch,
                                 const Timeline& timeline, const Plan& plan, bool lists_reads) {
  const Flag is_answered;
  const Flag has_ended;
  Conversation conversation(settings, scratch.path("generation.log"));
  conversation.watch(has_ended.fd());
  faults::RecordOptions how{.root = scratch.path("data"),
                            .lists_calls = true,
                            .lists_reads = lists_reads,
                            .injection = plan.injection,
                            .stop_fd = is_answered.fd()};
  Client client(conversation, timeline, how.root);
  how.output_size = [&] { return conversation.bytes_printed(); };
  how.steps_begun = [&] { return client.steps_begun.load(); };
  how.on_injection = [&] { client.has_failed_call = true; };
  write_tree(timeline.files(), how.root);

  // Each side has to tell the other that it is over, even if it throws.
  std::future<void> talk = std::async(std::launch::async, [&] {
    const Raiser at_end(&is_answered);
    client.carry_out(plan);
  });
  ProcessRecord record = [&] {
    const Raiser at_end(&has_ended);
    return record_process(timeline.disk()->model(), how, [&] { conversation.become_driver(); });
  }();
  talk.get();
  const std::vector<PlacedEvent> events = client.finish(record.trace.exit);

  const Verdict& failure = client.failure();
  if (failure.is_violation() && lacks_disk_space(how.root))
    fail(Error::Kind::unjudged, "the scratch directory is full: {}", failure.message);
  if (failure.is_violation() && !past_of(timeline).has_crashed() && !client.has_failed_call)
    conversation.give_up(fmt::format("the store fails with no crash: {}{}{}", failure.message,
                                     failure.reason.empty() ? "" : "; ", failure.reason));
  if (record.incomplete) throw Error(*record.incomplete);

  StoreRecording recording;
  recording.plan = plan;
  recording.ending = failure.is_violation() ? Ending::accident : Ending::as_planned;
  recording.objection = failure;
  recording.unobserved = std::move(record.trace.unobserved);
  interleave(events, record.trace, recording);
  return recording;
}

}  // namespace recount::torture::stores
