// The pipes to one driver process, and the exchange over them. A request is sent only once the one
// before it is answered. Whoever owns the process tells this when that has ended.

#pragma once

#include <mutex>

#include "base/os/process.h"
#include "torture/stores/drivers/store_settings.h"
#include "torture/stores/oracle/store_oracle.h"

namespace recount::torture::stores {

// With all that is logged meanwhile. It is held in memory.
constexpr uint64_t kMaxAnswerBytes = uint64_t{256} << 20;

class Conversation {
 public:
  // The driver's standard error and its other lines go to `log_path`.
  Conversation(const Settings& settings, const std::string& log_path);

  void become_driver() const;                // in a forked process
  void watch(int ended) { ended_ = ended; }  // which is readable once that has ended

  // These throw Interrupted, or an error that shows the exchange if the protocol is broken. The
  // answer of a driver that has exited has no text yet.
  Answer ask(const Request& request) { return send(request.kind, request.in_full()); }
  Answer open(uint64_t seed, const std::string& directory, const Promise& promise);  // and scan

  void describe_end(Answer& answer, const Exit& exit) const;
  Promise promise_in(const Answer& hello) const;  // throws unless that has gone well
  // For a failure that no crash explains.
  [[noreturn]] void give_up(std::string_view why) const;

  uint64_t bytes_answered() const { return bytes_taken_; }
  uint64_t bytes_printed() const;  // at this instant; any thread may ask

  void clear_log() { log_.truncate(0); }
  std::string log() const;

 private:
  struct Pipe {
    Descriptor out;
    Descriptor in;
  };

  static Pipe make_pipe();
  Conversation(const Settings& settings, const std::string& log_path, Pipe requests, Pipe answers);

  Answer send(Request::Kind kind, std::string text);
  bool take_lines(Request::Kind kind, Answer& answer);
  void read_more();
  void remember(std::string_view mark, std::string_view line);

  const Settings& settings_;
  File log_;
  const Descriptor requests_;
  const Descriptor answers_;
  const InheritedDescriptor its_input_;
  const InheritedDescriptor its_output_;
  int ended_ = -1;

  std::string unread_;
  size_t searched_ = 0;  // of that, for the end of a line
  uint64_t bytes_taken_ = 0;
  mutable std::mutex reading_;
  uint64_t bytes_read_ = 0;

  std::array<std::string, 10> latest_;  // lines, in a ring
  size_t lines_ = 0;
};

}  // namespace recount::torture::stores
