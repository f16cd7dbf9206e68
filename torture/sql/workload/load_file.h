#pragma once

#include <optional>
#include <string>

#include "torture/sql/workload/steps.h"

namespace recount::torture {

// The path that a LOAD DATA names.
std::optional<std::string> file_loaded_by(const Step& step);

// What a workload's LOAD DATA reads. Its name says what it holds, so an image need not keep it.
struct LoadFile {
  uint64_t rows = 0;
  uint64_t lane = 0;
  uint64_t value = 0;

  static std::optional<LoadFile> read_by(const Step& step);

  std::string name() const;  // rows-ROWS-LANE-VALUE.tsv
  std::string load_into(const std::string& table, bool has_lanes) const;
  std::string shell_command() const;  // that makes it
};

// An INSERT of the same rows, if the step loads such a file.
std::optional<std::string> as_insert(const Step& step);

void write_load_files(const Plan& plan, const std::string& directory);

}  // namespace recount::torture
