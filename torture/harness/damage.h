// Damage to files at rest, and the rule `detects`: the data is right, or an error is reported.
// Wrong or missing data with no error breaks it, as do a signal and a hang.
//
// Damage starts from a clean stop, where everything is promised and nothing can pass for a torn
// tail. So the subject's usual judge can tell whether the data is right.

#pragma once

#include "base/random.h"
#include "torture/harness/outcome.h"

namespace recount::torture {

// Draws damage where it can matter. An *aim* is one kind of file, and either the bytes that were
// written there or those that a recovery reads. The aims take turns, so that a large log does not
// crowd out a small file with a counter in it.
class DamageDraws {
 public:
  // `reads` are the calls of a recovery from `stopped`.
  DamageDraws(const Tree& start, const Tree& stopped,
              const std::vector<faults::FailableCall>& reads);

  bool has_any() const { return !aims_.empty(); }
  CrashState draw(uint64_t turn, Random& random) const;

 private:
  struct Spot {
    std::string path;
    ByteRange range;
    bool was_written = false;
  };

  uint64_t telling_byte(const Spot& spot, Random& random) const;
  bool is_read(const std::string& path, uint64_t offset) const;

  const Tree start_;
  const Tree stopped_;
  std::map<std::string, std::vector<ByteRange>> reads_;
  std::vector<std::vector<Spot>> aims_;
};

std::string describe(const Damage& damage);  // "a bit of f is flipped, in byte 17"

// For the recovery of a state with that crash. Nothing unless its damage is a read that fails.
std::optional<faults::Injection> failing_reads_of(const Crash& crash);

// Turns the usual judgement of a damaged state into one by `detects`. Where the subject does not
// claim to notice such damage, a wrong answer is only counted. Any is held to a read that fails.
Judgement held_to_detects(Judgement usual, const Damage& damage, bool is_claimed);

}  // namespace recount::torture
