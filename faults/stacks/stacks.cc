// All use of libdw. It unwinds a stack to addresses, and names each from the symbols of its binary
// or from Go's own table. Source lines cost the most, so they are looked up only when asked for.

#include "faults/stacks/stacks.h"

#include <elfutils/libdwfl.h>
#include <gelf.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/os/process.h"
#include "base/text.h"
#include "faults/stacks/frames.h"
#include "faults/stacks/go_table.h"

namespace recount::faults {

// The debug information of one binary. It is read when it is first needed, in this process or a
// forked one, and even if the binary has been removed by then.
class SourceLines {
 public:
  explicit SourceLines(const std::string& path);
  const std::string& at(uint64_t offset);  // "store.c:41", or empty

 private:
  const std::string path_;
  const InheritedDescriptor file_;
  std::shared_ptr<Dwfl> dwfl_;
  Dwfl_Module* module_ = nullptr;
  std::map<uint64_t, std::string> known_;
};

// Names addresses. What it learns of a binary serves every process that runs it.
class Symbols {
 public:
  struct Found {
    Frame frame;
    std::shared_ptr<SourceLines> lines;  // if the frame's source is still to be looked up
  };
  Found frame_at(Dwfl* session, uint64_t address);

 private:
  struct Binary {
    std::optional<GoTable> go;
    std::shared_ptr<SourceLines> lines;
    std::map<uint64_t, Found> frames;  // by offset
  };

  std::map<std::string, Binary> binaries_;  // by path
};

namespace {

// "store.c:41". dwfl_module_getsrc() would need .debug_aranges, which clang leaves out.
std::string source_of(Dwfl_Module* module, Dwarf_Addr address) {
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
  if (file == nullptr || dwarf_lineno(source, &line) != 0) return "";
  return fmt::format("{}:{}", last_part(file), line);
}

std::map<std::string, Elf_Scn*> sections_of(Elf* elf) {
  std::map<std::string, Elf_Scn*> sections;
  size_t names = 0;
  if (elf == nullptr || elf_getshdrstrndx(elf, &names) != 0) return sections;
  for (Elf_Scn* section = nullptr; (section = elf_nextscn(elf, section)) != nullptr;) {
    GElf_Shdr header;
    if (gelf_getshdr(section, &header) == nullptr) continue;
    if (const char* name = elf_strptr(elf, names, header.sh_name)) sections[name] = section;
  }
  return sections;
}

// Where the table is depends on the linker, and on whether the code is position-independent.
std::optional<GoTable> go_table_of(Elf* elf) {
  const std::map<std::string, Elf_Scn*> sections = sections_of(elf);
  GElf_Shdr text;
  if (!sections.contains(".go.buildinfo") || !sections.contains(".text") ||
      gelf_getshdr(sections.at(".text"), &text) == nullptr)
    return std::nullopt;
  for (const char* name : {".gopclntab", ".data.rel.ro.gopclntab", ".data.rel.ro"}) {
    const Elf_Data* data =
        sections.contains(name) ? elf_rawdata(sections.at(name), nullptr) : nullptr;
    if (data == nullptr || data->d_buf == nullptr) continue;
    std::optional<GoTable> table =
        GoTable::find_in({static_cast<const char*>(data->d_buf), data->d_size}, text.sh_addr);
    if (table) return table;
  }
  return std::nullopt;
}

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

SourceLines::SourceLines(const std::string& path)
    : path_(path), file_(Descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC))) {}

const std::string& SourceLines::at(uint64_t offset) {
  // Debug information is looked for on this machine only, by build id.
  static const Dwfl_Callbacks callbacks{.find_debuginfo = dwfl_build_id_find_debuginfo};
  const auto [line, is_new] = known_.try_emplace(offset);
  if (!is_new || file_.get() < 0) return line->second;
  if (!dwfl_) {
    dwfl_ = {dwfl_begin(&callbacks), dwfl_end};
    const std::string own_path = fmt::format("/proc/self/fd/{}", file_.get());
    module_ = dwfl_report_elf(dwfl_.get(), path_.c_str(), own_path.c_str(), -1, 0, true);
    dwfl_report_end(dwfl_.get(), nullptr, nullptr);
  }
  if (module_ == nullptr) return line->second;
  Dwarf_Addr start = 0;
  dwfl_module_info(module_, nullptr, &start, nullptr, nullptr, nullptr, nullptr, nullptr);
  return line->second = source_of(module_, start + offset);
}

Symbols::Found Symbols::frame_at(Dwfl* session, uint64_t address) {
  Dwfl_Module* module = dwfl_addrmodule(session, address);
  if (module == nullptr) return {};
  Dwarf_Addr start = 0;
  const std::string path =
      dwfl_module_info(module, nullptr, &start, nullptr, nullptr, nullptr, nullptr, nullptr);
  Dwarf_Addr bias = 0;
  Elf* elf = dwfl_module_getelf(module, &bias);
  if (!binaries_.contains(path)) binaries_[path].go = go_table_of(elf);
  Binary& binary = binaries_[path];
  const auto [known, is_new] = binary.frames.try_emplace(address - start);
  if (!is_new) return known->second;
  Frame& frame = known->second.frame;

  frame = {last_part(path), address - start};
  if (const auto place = binary.go ? binary.go->at(address - bias) : std::nullopt) {
    // The packages of the standard library keep their short paths.
    const size_t slash = place->function.rfind('/', place->function.find_first_of("(["));
    const bool has_host = slash != std::string::npos && place->function.find('.') < slash;
    frame.function = place->function.substr(has_host ? slash + 1 : 0);
    if (place->line > 0) frame.source = fmt::format("{}:{}", last_part(place->file), place->line);
  } else if (const char* symbol = dwfl_module_addrname(module, address)) {
    frame.function = demangled(split(symbol, '@').front());
    if (!binary.lines) binary.lines = std::make_shared<SourceLines>(path);
    known->second.lines = binary.lines;
  }
  return known->second;
}

Stacks::Stacks() : symbols_(std::make_unique<Symbols>()) {}
Stacks::~Stacks() = default;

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
        found.emplace_back(symbols_->frame_at(session.dwfl.get(), address - 1)).frame;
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
