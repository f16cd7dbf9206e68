#pragma once

#include "torture/programs/program_image.h"
#include "torture/sql/findings/sql_image.h"
#include "torture/stores/findings/store_image.h"

namespace recount::fuzz {

inline Polymorphic<torture::Image> blank_image(const std::string& target) {
  if (target == torture::kProgramTarget) return torture::ProgramImage();
  if (torture::stores::is_store(target)) return torture::stores::StoreImage();
  return torture::SqlImage();
}

}  // namespace recount::fuzz
