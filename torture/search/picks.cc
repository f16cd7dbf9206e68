#include "torture/search/picks.h"

namespace recount::torture {

faults::Choices Round::choices_of(const Pick& pick, const faults::ChoiceList& list) const {
  if (!pick.ordinal) return pick.choices.value_or(all_kept(list.dimensions()));
  Random random(Random(seed, pick.position).next(), *pick.ordinal);
  return list.at(*pick.ordinal, random);
}

}  // namespace recount::torture
