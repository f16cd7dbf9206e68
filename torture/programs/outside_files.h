// A copy stands in only for the user's directory. Outside it a rerun meets the real files, and it
// may do what the first run has not, such as take the next file from a queue. So it is stopped
// before it changes one, unless
//
// 1. the first run has changed that very path, or some run has made it; or
// 2. it only appends, as to a log.

#pragma once

#include <set>
#include <string>
#include <vector>

#include "faults/record/trace.h"

namespace recount::torture {

class OutsideFiles {
 public:
  // Nothing at all may be changed in `forbidden`.
  OutsideFiles(std::string root, std::string forbidden)
      : root_(std::move(root)), forbidden_(std::move(forbidden)) {}

  // `scratch` is recount's own for that run. Reruns in any job list what they make in `made_list`.
  faults::BeforeChange for_first_run(const std::string& scratch);
  faults::BeforeChange for_rerun(const std::string& scratch, const std::string& made_list);

  std::vector<std::string> left_changed() const;  // the files that the first run has left so

 private:
  bool is_outside(const std::string& path, const std::string& scratch) const;
  bool was_made(const std::string& path) const;

  const std::string root_;
  const std::string forbidden_;
  std::set<std::string> changed_;  // by the first run
  std::set<std::string> made_;
};

}  // namespace recount::torture
