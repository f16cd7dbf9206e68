// The kinds of target, by the name that --target and images give them.
//
// A kind says, as data, all that the rest of recount has to know without the target at hand: an
// image of a server can be shown on a machine that lacks the server. Nothing compares these names.

#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/text.h"
#include "faults/disk/disk.h"
#include "torture/sql/workload/server_script.h"

namespace recount::torture {

class Target;
struct Settings;

constexpr std::string_view kUsualTarget = "engine";

struct TargetKind {
  std::string_view name;  // the catalog fills this in
  // Null if recount was built without the client library. The target refers to the settings.
  std::unique_ptr<Target> (*make)(const Settings&) = nullptr;

  // It has fault points, takes the engine's options, and recount can decode its files.
  bool is_built_in = false;
  Grammar grammar = Grammar::mysql;
  decltype(ClientSyntax::is_complete) is_complete = nullptr;
  bool starts_slowly = false;  // so its usual --timeout is longer
  faults::FileSystem usual_file_system = faults::FileSystem::ext4;
  std::string_view replay_needs;               // an option, if there is no default to fall back on
  std::vector<const char*> harmless_settings;  // that an image may set: globs, or NAME=VALUE
  std::vector<const char*> fixed_settings;     // they keep the server private, whatever --set says

  ClientSyntax syntax() const { return {grammar, is_complete}; }
};

// In the order of their rows in this folder's CMakeLists.txt.
const std::vector<TargetKind>& all_target_kinds();

// An unknown name, which only an image can have, gets a kind that cannot be made.
const TargetKind& kind_of_target(std::string_view name);

// The server that was found or named is another product than the target's.
class WrongServer : public Error {
 public:
  WrongServer(const std::string& binary, std::string_view product, std::string_view said,
              std::string_view advice)
      : Error(Kind::unjudged,
              fmt::format("{} is not {}; name the right server with --server, or {}. "
                          "Asked for its version, it says: {}",
                          binary, product, advice, trim(said))) {}
};

// Throws if the target is unknown, or is not on this machine.
std::unique_ptr<Target> make_target(const Settings& settings);

}  // namespace recount::torture
