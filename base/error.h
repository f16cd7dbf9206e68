#pragma once

#include <fmt/format.h>

#include <cerrno>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace recount {

// The one way to fail: throw an Error whose message names the operation, the path and the cause.
// A bug in recount itself is not an Error; see require().
class Error : public std::runtime_error {
 public:
  enum class Kind {
    input,     // a flag, script or file that the user gave is wrong
    io,        // the operating system refused
    damage,    // stored bytes are not what was written
    unjudged,  // the run cannot give a verdict
  };

  Error(Kind kind, const std::string& message, int system_error = 0)
      : std::runtime_error(message), kind_(kind), system_error_(system_error) {}

  Kind kind() const { return kind_; }
  // The errno behind it; 0 if there is none, or it is not known.
  int system_error() const { return system_error_; }

  // The message, less all context that within() has added.
  const char* cause() const { return what() + context_bytes_; }

  // The same failure, with `context` before its message.
  Error within(std::string_view context) const;

 private:
  Kind kind_;
  int system_error_;
  size_t context_bytes_ = 0;
};

template <class... Args>
[[noreturn]] void fail(Error::Kind kind, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(kind, fmt::format(format, std::forward<Args>(args)...));
}

// For code that has to treat any failure alike, lack of memory too.
Error as_error(const std::exception& caught);

// Throws "cannot OPERATION PATH: CAUSE".
[[noreturn]] void fail_io(std::string_view operation, std::string_view path, int cause = errno);

[[noreturn]] void abort_on_bug(const char* invariant);

// Aborts, in every build, when an invariant does not hold.
inline void require(bool holds, const char* invariant) {
  if (!holds) abort_on_bug(invariant);
}

}  // namespace recount
