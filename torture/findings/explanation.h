#pragma once

#include <string>

#include "torture/findings/image.h"

namespace recount::torture {

// One way in which a cause has shown itself.
struct Symptom {
  Rule rule = Rule::none;
  std::string message;
  std::string said;  // the telling lines of a command
  uint64_t count = 0;

  static Symptom of(const Verdict& verdict);
  bool is_like(const Symptom& other) const;

  RECOUNT_FIELDS(rule, message, said, count)
};

// The finding as people read it. `path` is where the image is kept, if it is.
std::string explain(const Image& image, const std::string& path,
                    const std::vector<Symptom>& symptoms = {});

std::string describe(const Story& story);  // as a table

}  // namespace recount::torture
