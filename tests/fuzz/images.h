#pragma once

#include "torture/programs/program_image.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::fuzz {

inline Polymorphic<torture::Image> blank_image(const std::string& target) {
  if (target == torture::kProgramTarget) return torture::ProgramImage();
  return torture::SqlImage();
}

}  // namespace recount::fuzz
