// The segments of a log. Checksums would stop nearly every change, so the records of whatever looks
// like a block are also decoded without them.

#include "base/os/scratch.h"
#include "faults/tree/tree.h"
#include "recovery/describer.h"
#include "recovery/recovery.h"
#include "tests/fuzz/fuzzer.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  constexpr size_t kLengthAt = 28;
  static const Scratch scratch;
  recovery::State state;
  recovery::Describer describer;
  Tree files;
  for (const std::string& segment : parts_of(input)) {
    files[redo::Segment{.number = files.size() + 1}.path("")].content = Blob(segment);
    for (size_t at = 0; (at = segment.find("RBLK", at + 1)) != std::string::npos;) {
      attempt([&] {
        const uint64_t length = read_fixed(segment, at + kLengthAt);
        const std::string payload = segment.substr(at + kLengthAt + sizeof length, length);
        state.apply(redo::Block{.payload = payload});
        describer.describe_all(payload);
      });
    }
  }
  write_tree(files, scratch.path("redo"));
  redo::read_log(
      scratch.path("redo"), {},
      [&](const redo::Block& block, const redo::Place& /*place*/) { state.apply(block); });
}

}  // namespace recount::fuzz
