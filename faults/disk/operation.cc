#include "faults/disk/operation.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::faults {

std::string Operation::describe() const {
  const std::string name = path.empty() ? "." : printable(path);
  const char* slash = node == Node::Kind::directory ? "/" : "";
  switch (kind) {
    case Kind::create: return fmt::format("creation of {}{}", name, slash);
    case Kind::link: return "link as " + name;
    case Kind::unlink: return "removal of " + name;
    case Kind::rename: return fmt::format("rename of {} to {}", name, printable(target_path));
    case Kind::exchange: return fmt::format("exchange of {} and {}", name, printable(target_path));
    case Kind::write:
      return fmt::format("{}write to {} ({} at {})", synchronous ? "synchronous " : "", name,
                         counted(data.size(), "byte"), offset);
    case Kind::truncate:
      return fmt::format("truncation of {} to {}", name, counted(offset, "byte"));
    case Kind::sync: return fmt::format("{}sync of {}{}", failed ? "failed " : "", name, slash);
    case Kind::sync_all: return "sync of the file system";
    case Kind::output: break;
  }
  return "output";
}

}  // namespace recount::faults
