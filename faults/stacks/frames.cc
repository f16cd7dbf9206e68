#include "faults/stacks/frames.h"

#include <cxxabi.h>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "base/error.h"
#include "base/text.h"

#if RECOUNT_HAS_LIBIBERTY
// Its header declares basename() anew, and so cannot stand beside the C library's.
extern "C" char* rust_demangle(const char* mangled, int options);
#endif

namespace recount::faults {
namespace {

constexpr size_t kInnermostShown = 5;
constexpr size_t kOutermostShown = 5;
constexpr size_t kOfInterpreterShown = 2;
constexpr size_t kMaxInSite = 24;

using Globs = std::initializer_list<const char*>;

bool matches_any(Globs globs, const std::string& text) {
  return std::any_of(globs.begin(), globs.end(),
                     [&](const char* glob) { return matches_glob(glob, text); });
}

bool is_plumbing(const Frame& frame) {
  return matches_any({"libc.so*", "libc-*", "libpthread*", "ld-*", "libstdc++*", "libasan*"},
                     frame.binary) ||
         matches_any({"_IO_*", "__libc_*", "__GI_*", "__interceptor_*", "new_do_write",    // C
                      "std::*", "core::*", "alloc::*", "<std::*", "<core::*", "<&std::*",  // Rust
                      "syscall.*", "runtime[./]*", "internal/*", "os.*", "bufio.*", "io.*"},  // Go
                     frame.function);
}

bool starts_the_program(const Frame& frame) {
  return matches_any({"__libc_start*", "start_thread", "runtime.main", "runtime.goexit*",
                      "*__rust_begin_short_backtrace*", "std::rt::lang_start*"},
                     frame.function);
}

bool is_interpreter(const Frame& frame) {
  return frame.binary.empty() ||
         matches_any(
             {"sh",       "[bd]ash",  "[kz]sh",   "busybox", "python*",  "libpython*", "perl*",
              "libperl*", "ruby*",    "libruby*", "node",    "libnode*", "libuv*",     "libjava.*",
              "libnio.*", "libjvm.*", "php*",     "lua*",    "liblua*",  "libtcl*",    "[gm]awk"},
             frame.binary);
}

std::string text_of(const Frame& frame) {
  if (frame.function.empty()) return fmt::format("{}+{:#x}", frame.binary, frame.offset);
  constexpr size_t kLongName = 60;
  std::string name = frame.function;
  // The parameters of a C++ function follow the last bracket that is open at the top.
  size_t open = name.rfind(')');
  for (int depth = 0; open != std::string::npos && name.size() > kLongName; --open) {
    depth += name[open] == ')' ? 1 : name[open] == '(' ? -1 : 0;
    if (depth > 0) continue;
    if (open > 0 && name[open - 1] != '.') name.replace(open, std::string::npos, "(…)");
    break;
  }
  return fmt::format("{} ({})", abridged(name, 100),
                     frame.source.empty() ? frame.binary : frame.source);
}

// Of a run of frames with no name, the first has the address that a reader would look up. Of a deep
// stack, the innermost say what was done, and the outermost for whom.
void show_callers(std::span<const Frame> callers, std::vector<std::string>& shown) {
  bool follows_unknown = false;
  size_t of_interpreter = 0;
  for (const Frame& frame : callers) {
    if (frame.binary.empty() || is_plumbing(frame)) continue;
    if (is_interpreter(frame) && ++of_interpreter > kOfInterpreterShown) break;
    if (std::exchange(follows_unknown, frame.function.empty()) && follows_unknown) continue;
    std::string text = printable(text_of(frame));
    if (shown.empty() || shown.back() != text) shown.push_back(std::move(text));
  }
  if (shown.size() <= kInnermostShown + kOutermostShown + 1) return;
  const size_t left_out = shown.size() - kInnermostShown - kOutermostShown;
  shown.erase(shown.begin() + kInnermostShown + 1, shown.end() - kOutermostShown);
  shown[kInnermostShown] = fmt::format("… {} more", left_out);
}

// A recursion counts once, so a walk through a tree is one place at any depth.
uint64_t site_of(std::span<const Frame> callers) {
  uint64_t site = 0;
  std::set<uint64_t> seen;
  for (const Frame& frame : callers) {
    if (is_interpreter(frame) || seen.size() == kMaxInSite) break;
    const uint64_t address = checksum(frame.binary, frame.offset);
    if (!is_plumbing(frame) && seen.insert(address).second) site = site * 31 + address;
  }
  return site;
}

}  // namespace

Stack stack_of(std::span<const Frame> innermost_first) {
  const auto begin = innermost_first.begin();
  const auto end = std::find_if(begin, innermost_first.end(), starts_the_program);
  const std::span<const Frame> callers(std::find_if_not(begin, end, is_plumbing), end);
  Stack stack{.site = site_of(callers)};
  const auto call =
      std::find_if(std::make_reverse_iterator(callers.begin()), innermost_first.rend(),
                   [](const Frame& frame) { return !frame.function.empty(); });
  if (call != innermost_first.rend()) stack.frames.push_back(printable(text_of(*call)));
  show_callers(callers, stack.frames);
  return stack;
}

std::string demangled(const std::string& symbol) {
  std::unique_ptr<char, void (*)(void*)> name(nullptr, std::free);
#if RECOUNT_HAS_LIBIBERTY
  name.reset(rust_demangle(symbol.c_str(), 0));
#endif
  if (!name && symbol.starts_with("_Z"))
    name.reset(abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr));
  return name ? name.get() : symbol;
}

}  // namespace recount::faults
