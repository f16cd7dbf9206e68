#pragma once

#include <string>
#include <vector>

#include "torture/harness/timeline.h"
#include "torture/targets/settings.h"

namespace recount::torture {

// A crash, with all that is needed to judge it again on another machine.
struct Image {
  static constexpr uint64_t kFormatVersion = 1;
  static constexpr std::string_view kSuffix = ".tar.zst";

  // These are its manifest.
  Settings settings;
  uint64_t seed = 0;
  Crash crash;
  std::string crash_text;  // "power loss after operation 112, …"
  Verdict verdict;
  std::string recovered;         // "dictionary 38, redo 40, next 41"
  std::optional<uint64_t> next;  // of table(), after recovery
  // Of exec: what failed the check, the lost operations with their stacks, and what would help.
  std::string circumstance;
  std::vector<std::string> notes;
  std::string remedy;
  std::vector<std::string> left_out;  // links that lead out of the directory
  RECOUNT_FIELDS(settings, seed, crash, crash_text, verdict, recovered, next, circumstance, notes,
                 remedy, left_out)

  History history;  // up to the crash
  std::vector<TraceLine> trace;
  Scenario scenario;
  std::string output;  // of a program under exec: what it had printed
  Tree data;           // as the crash left it

  // The one that the verdict is about, or else the last that a statement named.
  std::string table() const;

  // "no-reuse-7f3a9c.tar.zst", the same for the same finding.
  std::string file_name() const;
  // The finding as people read it. `path` is where the image is kept.
  std::string explain(const std::string& path) const;
};

// The most that an image may unpack to.
constexpr uint64_t kMaxImageBytes = uint64_t{2} << 30;

// A zstd-compressed tar. An image is untrusted: it is read into memory, and refused as a whole if
// it holds anything but plain files and directories with plain paths.
std::string pack(const Image& image);
Image unpack(std::string_view bytes, const std::string& name);
Image load_image(const std::string& path);

}  // namespace recount::torture
