#include "faults/disk/operation.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {
namespace {

using Way = Operation::Way;

constexpr auto kWays = std::to_array<Named<Way>>({{Way::plain, ""},
                                                  {Way::synchronous, "synchronous "},
                                                  {Way::mapped, "mapped "},
                                                  {Way::asynchronous, "asynchronous "},
                                                  {Way::undoing, "file system's undoing "},
                                                  {Way::flagged, "file flag's "}});

std::string describe_bytes(uint64_t offset, uint64_t count) {
  return fmt::format(" ({} at {})", counted(count, "byte"), offset);
}

std::string describe_change(const Attributes& changed) {
  std::vector<std::string> parts;
  if (changed.mode) parts.push_back(fmt::format("mode ({:o})", *changed.mode));
  if (changed.user || changed.group) parts.emplace_back("owner");
  if (changed.modified_ns) parts.emplace_back("time");
  return join(parts, " and ");
}

}  // namespace

bool DirectWrite::was_unwritten(uint64_t offset) const {
  return std::any_of(unwritten.begin(), unwritten.end(), [&](const ByteRange& range) {
    return range.begin <= offset && offset < range.end;
  });
}

std::string Operation::describe() const {
  const std::string name = path.empty() ? "." : printable(path);
  const char* slash = node == Node::Kind::directory ? "/" : "";
  switch (kind) {
    case Kind::create:
      return fmt::format("creation of {}{}{}", name, slash, was_outside ? ", while outside" : "");
    case Kind::link: return "link as " + name;
    case Kind::unlink: return "removal of " + name;
    case Kind::rename: return fmt::format("rename of {} to {}", name, printable(target_path));
    case Kind::exchange: return fmt::format("exchange of {} and {}", name, printable(target_path));
    case Kind::move_in: return fmt::format("move from outside to {}", name);
    case Kind::move_out: return fmt::format("move of {} to outside", name);
    case Kind::attributes: return fmt::format("new {} of {}", describe_change(attributes), name);
    case Kind::write:
      return fmt::format("{}write to {}{}", name_in(kWays, way), name,
                         describe_bytes(offset, data.size()));
    case Kind::truncate:
      return fmt::format("truncation of {} to {}", name, counted(offset, "byte"));
    case Kind::sync:
      if (inode == kOutside)
        return fmt::format("sync of a {} outside",
                           node == Node::Kind::directory ? "directory" : "file");
      return fmt::format(
          "{}sync of {}{}{}", failed ? "failed " : name_in(kWays, way), name, slash,
          range.is_whole() ? "" : describe_bytes(range.begin, range.end - range.begin));
    case Kind::allocate:
      return fmt::format("allocation in {}{}", name,
                         describe_bytes(range.begin, range.end - range.begin));
    case Kind::sync_all: return "sync of the file system";
    case Kind::output: break;
  }
  return "output";
}

}  // namespace recount::faults
