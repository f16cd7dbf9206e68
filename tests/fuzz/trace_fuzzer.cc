// The manifest, history and trace of an image, through the oracle and all that shows them.

#include "tests/fuzz/fuzzer.h"
#include "tests/fuzz/images.h"
#include "torture/findings/explanation.h"
#include "torture/findings/json.h"
#include "torture/report/page.h"
#include "torture/sql/oracle/oracle.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  std::vector<std::string> parts = parts_of(input);
  parts.resize(3, "[]");
  const Tree archive{{"manifest.json", {.content = Blob(parts[0])}},
                     {"history.json", {.content = Blob(parts[1])}}};
  const auto show = [&](torture::Image& image) {
    torture::from_json_text<torture::Manifest>(parts[0], "the manifest", image);
    from_json_text(parts[2], "the trace", image.trace);
    explain(image, "path");
    describe(image.story());
    timeline_of(image);
  };
  torture::ProgramImage of_program;
  of_program.read_own_entries(archive);
  show(of_program);
  torture::SqlImage image;
  image.read_own_entries(archive);
  image.flags();
  image.settings.target = "engine";  // a server would be asked for its version
  show(image);

  torture::Oracle oracle({.consecutive = true});
  torture::Observation seen;
  for (const torture::Event& event : image.history) {
    oracle.note(event);
    seen = event.recovered.value_or(seen);
  }
  oracle.judge(image.crash, seen);
}

}  // namespace recount::fuzz
