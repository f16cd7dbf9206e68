// The manifest, history and trace of an image, through the oracle and all that shows them.

#include "tests/fuzz/fuzzer.h"
#include "torture/findings/explanation.h"
#include "torture/findings/json.h"
#include "torture/report/story.h"
#include "torture/report/timeline.h"
#include "torture/sql/oracle/oracle.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  std::vector<std::string> parts = parts_of(input);
  parts.resize(3, "[]");
  torture::Image image;
  torture::from_json_text<torture::Manifest>(parts[0], "the manifest", image);
  from_json_text(parts[1], "the history", image.history);
  from_json_text(parts[2], "the trace", image.trace);
  image.settings.flags();
  // A server would be asked for its version.
  if (image.settings.target != torture::kProgramTarget) image.settings.target = "engine";

  explain(image, "path");
  describe(story_of(image));
  timeline_of(image);

  torture::Oracle oracle({.consecutive = true});
  torture::Observation seen;
  for (const torture::Event& event : image.history) {
    oracle.note(event);
    seen = event.recovered.value_or(seen);
  }
  oracle.judge(image.crash, seen);
}

}  // namespace recount::fuzz
