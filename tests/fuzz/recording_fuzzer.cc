// A saved recording, less its archive. Whatever is accepted gives crash states with plain paths,
// and with no link that leads outside.

#include "tests/fuzz/fuzzer.h"
#include "torture/findings/archive.h"
#include "torture/programs/intact.h"
#include "torture/programs/recording_file.h"
#include "torture/search/schedule.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  constexpr uint64_t kLargeFile = 1 << 20;
  const torture::SavedRecording saved = torture::decode_recording(Blob(input));
  for (size_t i = 0; i < saved.recording.moments.size(); ++i) {
    if (saved.recording.operation_at(i).offset > kLargeFile) return;  // allowed, but slow
  }
  const torture::IntactRule rule = torture::IntactRule::of(saved.start, saved.recording);
  const faults::FileSystem model = faults::kFileSystemNames[input.size() % 4].value;
  const torture::Generation generation{
      torture::Timeline(torture::ProgramPast(), saved.start, model),
      std::make_shared<const torture::ProgramRecording>(saved.recording)};
  torture::Schedule schedule(generation, {}, 12);
  while (const std::optional<torture::Round> round = schedule.next_round(kNever)) {
    for (const torture::Pick& pick : round->picks) {
      const torture::Timeline at = generation.at(pick.position);
      const Tree state = at.power_loss(round->choices_of(pick, round->choices_at(at))).files;
      rule.judge(state);
      for (const auto& [path, node] : state) {
        require(path.empty() || torture::is_plain_path(path), "a state has only plain paths");
        require(node.kind != Node::Kind::symlink || link_stays_inside(path, node.content.bytes()),
                "no link of a state leads outside");
      }
    }
  }
}

}  // namespace recount::fuzz
