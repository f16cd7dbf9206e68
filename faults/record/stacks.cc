#include "faults/record/stacks.h"

#include <cxxabi.h>
#include <elfutils/libdwfl.h>

#include <algorithm>
#include <cstdlib>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
namespace {

constexpr size_t kMaxFrames = 12;

// Debug information is looked for on this machine only, by build id.
const Dwfl_Callbacks kCallbacks{.find_elf = dwfl_linux_proc_find_elf,
                                .find_debuginfo = dwfl_build_id_find_debuginfo};

std::string file_name(std::string_view path) {
  return std::string(path.substr(path.rfind('/') + 1));
}

std::string demangled(const char* symbol) {
  const bool is_mangled = std::string_view(symbol).starts_with("_Z");
  const std::unique_ptr<char, void (*)(void*)> name(
      is_mangled ? abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr) : nullptr, std::free);
  return abridged(name ? name.get() : split(symbol, '@').front());
}

// "store.c:41". dwfl_module_getsrc() would need .debug_aranges, which clang leaves out.
std::optional<std::string> source_of(Dwfl_Module* module, Dwarf_Addr address) {
  Dwarf_Addr bias = 0;
  Dwarf_Die* unit = dwfl_module_addrdie(module, address, &bias);
  if (unit == nullptr || dwarf_haspc(unit, address - bias) != 1) {
    for (unit = nullptr; (unit = dwfl_module_nextcu(module, unit, &bias)) != nullptr;) {
      if (dwarf_haspc(unit, address - bias) == 1) break;
    }
  }
  Dwarf_Line* source = unit == nullptr ? nullptr : dwarf_getsrc_die(unit, address - bias);
  const char* file = source == nullptr ? nullptr : dwarf_linesrc(source, nullptr, nullptr);
  int line = 0;
  if (file == nullptr || dwarf_lineno(source, &line) != 0) return std::nullopt;
  return fmt::format("{}:{}", file_name(file), line);
}

std::string describe(Dwfl* session, Dwarf_Addr address) {
  Dwfl_Module* module = dwfl_addrmodule(session, address);
  if (module == nullptr) return "?";
  Dwarf_Addr start = 0;
  const std::string binary = file_name(
      dwfl_module_info(module, nullptr, &start, nullptr, nullptr, nullptr, nullptr, nullptr));
  const char* symbol = dwfl_module_addrname(module, address);
  if (symbol == nullptr) return fmt::format("{}+{:#x}", binary, address - start);
  return fmt::format("{} ({})", demangled(symbol), source_of(module, address).value_or(binary));
}

int add_frame(Dwfl_Frame* frame, void* into) {
  auto& addresses = *static_cast<std::vector<Dwarf_Addr>*>(into);
  Dwarf_Addr address = 0;
  if (!dwfl_frame_pc(frame, &address, nullptr)) return DWARF_CB_ABORT;
  addresses.push_back(address - 1);  // inside the call, not after it
  return addresses.size() < kMaxFrames ? DWARF_CB_OK : DWARF_CB_ABORT;
}

}  // namespace

void Stacks::note_new_code(pid_t process) {
  for (Session& session : sessions_) session.knows_libraries &= session.process != process;
}

void Stacks::forget(pid_t process) {
  sessions_.remove_if([&](const Session& session) { return session.process == process; });
}

std::vector<std::string> Stacks::of(const Tracee& tracee) {
  const pid_t tid = tracee.tid();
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
    const bool reported = dwfl_linux_proc_report(dwfl, tid) == 0;
    if (dwfl_report_end(dwfl, nullptr, nullptr) != 0 || !reported) return {};
    session.knows_libraries = true;
    session.frames.clear();
  }
  if (is_new && dwfl_linux_proc_attach(dwfl, tid, true) != 0) return {};
  std::vector<Dwarf_Addr> addresses;
  dwfl_getthread_frames(dwfl, tid, add_frame, &addresses);
  std::vector<std::string> frames;
  for (const Dwarf_Addr address : addresses) {
    std::string& frame = session.frames[address];
    if (frame.empty()) frame = printable(describe(dwfl, address));
    if (frame.starts_with("__libc_start")) break;
    frames.push_back(frame);
  }
  return frames;
}

}  // namespace recount::faults
