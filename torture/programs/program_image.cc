#include "torture/programs/program_image.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "torture/findings/json_codec.h"

namespace recount::torture {
namespace {

// The lanes that a program has besides one for each file that matters.
constexpr std::string_view kOtherFilesLane = "other files";
constexpr std::string_view kOutputLane = "its output";

// Those that the finding names, then those that lost something, then the latest.
std::set<std::string> files_with_lanes(const Image& image) {
  constexpr size_t kMaxLanes = 3;
  std::set<std::string> paths;
  const auto add = [&](const TraceLine& line) {
    if (paths.size() < kMaxLanes) paths.insert(line.path);
  };
  for (const Suspect& suspect : image.suspects) {
    if (suspect.operation < image.trace.size()) add(image.trace[suspect.operation]);
  }
  for (const TraceLine& line : image.trace) {
    if (is_loss(line.fate)) add(line);
  }
  std::for_each(image.trace.rbegin(), image.trace.rend(), add);
  return paths;
}

Beat beat_of(const Image& image, size_t index, const std::set<std::string>& lanes) {
  const TraceLine& line = image.trace[index];
  Beat beat = image.beat_of(index);
  beat.is_aside = !lanes.contains(line.path);
  beat.lane = beat.is_aside       ? std::string(kOtherFilesLane)
              : line.path.empty() ? "."
                                  : printable(line.path);
  beat.stack = line.stack.value_or(beat.stack);
  for (const Suspect& suspect : image.suspects) {
    if (suspect.operation != index) continue;
    beat.is_named = true;
    beat.stack = suspect.stack;
  }
  for (std::string& frame : beat.stack) frame = printable(frame);
  return beat;
}

Beat beat_of(const Interlude& interlude) {
  if (interlude.kind == Interlude::Kind::first_crash)
    return {.kind = Beat::Kind::crash, .text = printable(interlude.text) + "; it starts again"};
  return {.kind = Beat::Kind::output,
          .lane = std::string(kOutputLane),
          .label = interlude.kind == Interlude::Kind::output ? "stdout" : "stderr",
          .text = printable(interlude.text)};
}

// File operations and output in one order, with the remedy where it belongs.
std::vector<Beat> beats_of(const ProgramImage& image) {
  const std::set<std::string> lanes = files_with_lanes(image);
  const Beat remedy{.kind = Beat::Kind::remedy,
                    .label = "remedy",
                    .text = printable(image.remedy),
                    .is_named = true};
  std::vector<Beat> story;
  auto interlude = image.interludes.begin();
  for (size_t index = 0; index <= image.trace.size(); ++index) {
    for (; interlude != image.interludes.end() && interlude->operations_before <= index;
         ++interlude)
      story.push_back(beat_of(*interlude));
    if (index == image.trace.size()) break;
    if (image.remedy_before == index) story.push_back(remedy);
    story.push_back(beat_of(image, index, lanes));
  }
  if (image.remedy_before == image.trace.size() && !story.empty())
    story.insert(story.end() - 1, remedy);
  story.push_back(
      {.kind = Beat::Kind::crash, .text = printable(split(image.crash_text, '\n').back())});
  // No sync helps, or the image does not say where one would go.
  if (!image.remedy_before && !image.remedy.empty()) story.push_back(remedy);
  return story;
}

}  // namespace

inline auto names_of(Interlude::Kind /*value*/) {
  using enum Interlude::Kind;
  return std::to_array<Named<Interlude::Kind>>(
      {{output, "output"}, {error_output, "stderr"}, {first_crash, "crash"}});
}

std::vector<std::string> ProgramManifest::Stored::flags() const {
  std::vector<std::string> words{"--target", target};
  if (file_system != Stored().file_system)
    words.insert(words.end(),
                 {"--fs", std::string(name_in(faults::kFileSystemNames, file_system))});
  return words;
}

std::map<std::string, std::string> ProgramImage::own_entries() const {
  std::map<std::string, std::string> entries{
      {"manifest.json", to_json_text<ProgramManifest>(*this)}};
  if (!output.empty()) entries["output"] = output;
  if (!error_output.empty()) entries["stderr"] = error_output;
  if (intact) entries["intact.bin"] = encode(*intact);
  return entries;
}

void ProgramImage::read_own_entries(const Tree& archive) {
  from_json_text<ProgramManifest>(entry_of(archive, "manifest.json"), "manifest.json", *this);
  if (archive.contains("output")) output = entry_of(archive, "output");
  if (archive.contains("stderr")) error_output = entry_of(archive, "stderr");
  if (archive.contains("intact.bin")) intact = decode<IntactRule>(entry_of(archive, "intact.bin"));
}

Story ProgramImage::story() const {
  const auto arrange = [](std::vector<std::string>& lanes) {
    for (const std::string_view last : {kOtherFilesLane, kOutputLane})
      std::stable_partition(lanes.begin(), lanes.end(),
                            [&](const std::string& lane) { return lane != last; });
  };
  return {.beats = beats_of(*this), .has_lanes_for_files = true, .arrange_lanes = arrange};
}

}  // namespace recount::torture
