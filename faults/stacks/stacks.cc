#include "faults/stacks/stacks.h"

#include <elfutils/libdwfl.h>

#include <algorithm>
#include <set>

namespace recount::faults {
namespace {

constexpr size_t kMaxFrames = 48;
constexpr size_t kMaxKnownAtOnePlace = 8;
constexpr uint64_t kWordsSearched = 16 << 10;

// Debug information is looked for on this machine only, by build id.
const Dwfl_Callbacks kCallbacks{.find_elf = dwfl_linux_proc_find_elf,
                                .find_debuginfo = dwfl_build_id_find_debuginfo};

int add_frame(Dwfl_Frame* frame, void* into) {
  auto& addresses = *static_cast<std::vector<uint64_t>*>(into);
  Dwarf_Addr address = 0;
  if (!dwfl_frame_pc(frame, &address, nullptr)) return DWARF_CB_ABORT;
  addresses.push_back(address);
  return addresses.size() < kMaxFrames ? DWARF_CB_OK : DWARF_CB_ABORT;
}

// Every word that holds one of the addresses, since a stale copy looks like the real one. None if
// the innermost return address is in a register.
std::vector<std::pair<size_t, uint64_t>> words_holding(std::span<const uint64_t> addresses,
                                                       const std::vector<uint64_t>& memory) {
  const std::set<uint64_t> wanted(addresses.begin(), addresses.end());
  std::vector<std::pair<size_t, uint64_t>> words;
  if (addresses.empty() || std::find(memory.begin(), memory.end(), addresses[0]) == memory.end())
    return words;
  for (size_t index = 0; index < memory.size(); ++index) {
    if (wanted.contains(memory[index])) words.emplace_back(index, memory[index]);
  }
  return words;
}

Stack stack_from(const std::vector<Symbols::Found>& found, bool has_lines) {
  std::vector<Frame> frames;
  frames.reserve(found.size());
  for (const auto& [frame, lines] : found) {
    frames.push_back(frame);
    if (has_lines && lines) frames.back().source = lines->at(frame.offset);
  }
  return stack_of(frames);
}

}  // namespace

bool Stacks::Known::is_that_of(const Tracee& tracee, uint64_t stack_pointer) const {
  const auto memory = tracee.read_array<uint64_t>(stack_pointer, words.back().first + 1);
  return std::all_of(words.begin(), words.end(), [&](const auto& word) {
    return word.first < memory.size() && memory[word.first] == word.second;
  });
}

void Stacks::note_new_code(pid_t process) {
  for (Session& session : sessions_) session.knows_libraries &= session.process != process;
}

void Stacks::forget(pid_t process) {
  sessions_.remove_if([&](const Session& session) { return session.process == process; });
}

Stacks::Session* Stacks::session_of(const Tracee& tracee) {
  const auto found = std::find_if(sessions_.begin(), sessions_.end(), [&](const Session& each) {
    return each.process == tracee.process();
  });
  const bool is_new = found == sessions_.end();
  if (is_new) {
    sessions_.push_front({tracee.process(), {dwfl_begin(&kCallbacks), dwfl_end}});
    if (sessions_.size() > kMaxSessions) sessions_.pop_back();
  } else {
    sessions_.splice(sessions_.begin(), sessions_, found);
  }
  Session& session = sessions_.front();
  Dwfl* dwfl = session.dwfl.get();
  if (!session.knows_libraries) {
    // Those that stay keep what has been read of them.
    dwfl_report_begin(dwfl);
    const bool reported = dwfl_linux_proc_report(dwfl, tracee.tid()) == 0;
    if (dwfl_report_end(dwfl, nullptr, nullptr) != 0 || !reported) return nullptr;
    session.knows_libraries = true;
    session.known.clear();
  }
  return is_new && dwfl_linux_proc_attach(dwfl, tracee.tid(), true) != 0 ? nullptr : &session;
}

StackPtr Stacks::stack_at(Session& session, const std::vector<uint64_t>& addresses) {
  std::vector<Symbols::Found> found;
  uint64_t hash = 0;
  for (const uint64_t address : addresses) {
    // Inside the call, not after it.
    const Frame& frame =
        found.emplace_back(symbols_.frame_at(session.dwfl.get(), address - 1)).frame;
    hash = checksum(frame.binary, hash + frame.offset);
  }
  StackPtr& known = stacks_[hash];
  if (known) return known;
  Stack stack = stack_from(found, false);
  stack.find_lines = [found = std::move(found)] { return stack_from(found, true).frames; };
  return known = std::make_shared<const Stack>(std::move(stack));
}

StackPtr Stacks::of(const Tracee& tracee, const Tracee::Pointers& pointers) {
  Session* session = session_of(tracee);
  if (session == nullptr) return nullptr;
  const uint64_t stack_pointer = pointers.second;
  std::list<Known>& known = session->known[pointers];
  for (const Known& each : known) {
    if (each.is_that_of(tracee, stack_pointer)) return each.stack;
  }

  std::vector<uint64_t> addresses;
  dwfl_getthread_frames(session->dwfl.get(), tracee.tid(), add_frame, &addresses);
  if (addresses.empty()) return nullptr;
  const Known found{words_holding(std::span(addresses).subspan(1),
                                  tracee.read_array<uint64_t>(stack_pointer, kWordsSearched)),
                    stack_at(*session, addresses)};
  if (!found.words.empty()) known.push_front(found);
  if (known.size() > kMaxKnownAtOnePlace) known.pop_back();
  return found.stack;
}

}  // namespace recount::faults
