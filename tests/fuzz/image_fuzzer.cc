// An image, compressed or not. Whatever is accepted has only plain paths, and packs again.

#include "tests/fuzz/fuzzer.h"
#include "tests/fuzz/images.h"
#include "torture/findings/archive.h"
#include "torture/findings/explanation.h"
#include "torture/sql/findings/shrink.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  const auto own = unpack(Blob(input), "the input", blank_image);
  const torture::Image& image = *own;
  for (const auto& entry : image.data)
    require(entry.first.empty() || torture::is_plain_path(entry.first),
            "an image has only plain paths");
  explain(image, "path");
  if (const auto* of_sql = dynamic_cast<const torture::SqlImage*>(&image)) script_of(*of_sql);
  require(unpack(pack(image), "the copy", blank_image)->data == image.data,
          "an image comes back as it was packed");
}

}  // namespace recount::fuzz
