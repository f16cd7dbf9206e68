// The rule `intact`, which judges a program that comes with no check. A file's contents are
// *settled* when the program syncs, renames or links it.
//
// 1. A file that is there both before and after the run has its first contents, its last, or
//    settled ones.
// 2. If the program removes a file and creates another in its stead, the old one is not lost while
//    the new one is incomplete.
//
// Contents are known by their hashes, so that an image can keep the rule.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "torture/harness/recording.h"
#include "torture/harness/verdict.h"

namespace recount::torture {

struct IntactRule {
  using Hashes = std::vector<uint64_t>;
  using Files = std::map<std::string, Hashes>;  // with the contents that will do for each

  struct Replacement {
    Files old_files;
    Files new_files;

    RECOUNT_FIELDS(old_files, new_files)
  };

  Files lasting;
  std::vector<Replacement> replacements;
  bool has_subject = false;  // the program has touched one of these files

  static IntactRule of(const Tree& start, const Recording& recording);

  // For a run in which a call has failed. It may do less than the `clean` one, but a new file whose
  // write has failed is no replacement for anything, until that write is made up for.
  static IntactRule after_error(const Tree& start, const Recording& recording,
                                const Recording& clean, const IntactRule& of_clean);

  Verdict judge(const Tree& state) const;

  RECOUNT_FIELDS(lasting, replacements, has_subject)
};

}  // namespace recount::torture
