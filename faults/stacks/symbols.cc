#include "faults/stacks/symbols.h"

#include <elfutils/libdwfl.h>
#include <gelf.h>

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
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

}  // namespace recount::faults
