// An image, compressed or not. Whatever is accepted has only plain paths, and packs again.

#include "tests/fuzz/fuzzer.h"
#include "torture/findings/archive.h"
#include "torture/findings/explanation.h"
#include "torture/findings/image_file.h"
#include "torture/sql/findings/shrink.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  const torture::Image image = torture::unpack(Blob(input), "the input");
  for (const auto& entry : image.data)
    require(entry.first.empty() || torture::is_plain_path(entry.first),
            "an image has only plain paths");
  explain(image, "path");
  script_of(image);
  require(torture::unpack(pack(image), "the copy").data == image.data,
          "an image comes back as it was packed");
}

}  // namespace recount::fuzz
