#include "torture/stores/run/conversation.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <csignal>

#include "base/logs.h"
#include "base/os/scratch.h"

namespace recount::torture::stores {

Conversation::Pipe Conversation::make_pipe() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) fail_io("create", "a pipe");
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

Conversation::Conversation(const Settings& settings, const std::string& log_path)
    : Conversation(settings, log_path, make_pipe(), make_pipe()) {}

Conversation::Conversation(const Settings& settings, const std::string& log_path, Pipe requests,
                           Pipe answers)
    : settings_(settings),
      log_(log_path, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND),
      requests_(std::move(requests.in)),
      answers_(std::move(answers.out)),
      its_input_(std::move(requests.out)),
      its_output_(std::move(answers.in)) {
  ::fcntl(requests_.get(), F_SETFL, O_NONBLOCK);
}

void Conversation::become_driver() const {
  ::dup2(its_input_.get(), STDIN_FILENO);
  ::dup2(its_output_.get(), STDOUT_FILENO);
  ::dup2(File(log_.path(), O_WRONLY | O_APPEND).fd(), STDERR_FILENO);
  settings_.run_driver();
}

Answer Conversation::open(uint64_t seed, const std::string& directory, const Promise& promise) {
  Answer answer = send(Request::Kind::open, fmt::format("open {} {}", seed, directory));
  if (answer.is_ok() && promise.keeps_keys) {
    answer = ask({Request::Kind::scan});
    if (answer.kind == Answer::Kind::error) answer.text.insert(0, "in the scan after it, ");
  }
  answer.text = without_path(answer.text, directory);
  return answer;
}

// It reads while it writes, since a driver may log in the middle of a long request.
Answer Conversation::send(Request::Kind kind, std::string text) {
  remember("> ", text);
  text += '\n';
  std::string_view unsent = text;
  const TimeLimit limit = TimeLimit::timeout(settings_.timeout);
  const uint64_t start = bytes_taken_;
  for (Answer answer;;) {
    if (!unsent.empty())
      unsent.remove_prefix(
          std::max<ssize_t>(::write(requests_.get(), unsent.data(), unsent.size()), 0));
    const std::optional<size_t> ready =
        wait_ready({{answers_.get(), POLLIN},
                    {unsent.empty() ? -1 : requests_.get(), POLLOUT},
                    {ended_, POLLIN}},
                   limit);
    if (interrupted()) throw Interrupted();
    if (ready == 2) return {Answer::Kind::exit};
    if (ready == 0) read_more();
    if (take_lines(kind, answer)) {
      if (!unsent.empty()) give_up("the driver answers before it has read the whole request");
      return answer;
    }
    if (!ready || limit.has_passed())
      return {Answer::Kind::hang, "the driver does not answer in time"};
    if (bytes_read_ - start > kMaxAnswerBytes)
      give_up(
          fmt::format("the driver prints more than {} MiB for one request", kMaxAnswerBytes >> 20));
  }
}

void Conversation::read_more() {
  std::array<char, 64 << 10> buffer;
  const std::lock_guard lock(reading_);
  const ssize_t count = TEMP_FAILURE_RETRY(::read(answers_.get(), buffer.data(), buffer.size()));
  if (count < 0) fail_io("read", "the driver's answer");
  unread_.append(buffer.data(), count);
  bytes_read_ += count;
}

uint64_t Conversation::bytes_printed() const {
  const std::lock_guard lock(reading_);
  int waiting = 0;
  ::ioctl(answers_.get(), FIONREAD, &waiting);
  return bytes_read_ + waiting;
}

bool Conversation::take_lines(Request::Kind kind, Answer& answer) {
  bool is_complete = false;
  std::string logged;
  size_t start = 0;
  for (size_t end = 0; (end = unread_.find('\n', std::max(start, searched_))) != std::string::npos;
       start = end + 1) {
    std::string_view line(&unread_[start], end - start);
    if (line.ends_with('\r')) line.remove_suffix(1);
    remember("< ", line);
    if (!is_complete) bytes_taken_ = bytes_read_ - (unread_.size() - end - 1);
    if (!line.starts_with("= ")) {
      logged.append(line).append("\n");
      continue;
    }
    try {
      if (is_complete) throw BrokenProtocol("a request has just one answer");
      is_complete = answer.read(kind, line.substr(2));
    } catch (const BrokenProtocol& error) {
      give_up(error.within("the driver breaks the protocol").what());
    }
  }
  searched_ = unread_.erase(0, start).size();
  if (!logged.empty()) log_.append(logged);
  return is_complete;
}

void Conversation::remember(std::string_view mark, std::string_view line) {
  constexpr size_t kBytesKept = 200;
  latest_[lines_++ % latest_.size()].assign(mark).append(line.substr(0, kBytesKept));
}

std::string Conversation::log() const { return read_log(log_.path()); }

void Conversation::describe_end(Answer& answer, const Exit& exit) const {
  // The shell reports its command's signal as a status.
  constexpr int kSignalled = 128;
  if (answer.kind != Answer::Kind::exit) return;
  const int signal = exit.status > kSignalled && exit.status < kSignalled + SIGRTMIN
                         ? exit.status - kSignalled
                         : exit.signal;
  if (signal == SIGSEGV || signal == SIGILL || signal == SIGFPE) answer.kind = Answer::Kind::fault;
  answer.is_by_signal = signal != 0;
  answer.text = "the driver " + Exit{exit.status, signal}.describe();
  const std::vector<std::string> telling = telling_lines_of(log());
  if (!telling.empty()) answer.text += ": " + abridged(telling.back(), 300);
}

Promise Conversation::promise_in(const Answer& hello) const {
  if (hello.kind == Answer::Kind::hang)
    give_up(
        "the driver does not answer `hello` in time. An answer is a line that starts with "
        "\"= \", and it has to be flushed");
  if (!hello.is_ok()) give_up("`hello` fails: " + hello.text);
  try {
    return Promise::of(hello.text);
  } catch (const BrokenProtocol& error) {
    give_up(error.within("the driver breaks the protocol").what());
  }
}

void Conversation::give_up(std::string_view why) const {
  std::string text = printable(why) + ". The exchange ends:";
  for (size_t line = lines_ - std::min(lines_, latest_.size()); line < lines_; ++line)
    text += "\n  " + printable(abridged(latest_[line % latest_.size()], 100));
  if (const std::string said = excerpt_of(log()); !said.empty())
    text += "\n  The driver's log:\n    " + join(split(said, '\n'), "\n    ");
  throw Error(Error::Kind::unjudged, text);
}

}  // namespace recount::torture::stores
