#include "torture/findings/like_crash.h"

#include <algorithm>

namespace recount::torture {

faults::Choices refit(const faults::Choices& old, const faults::Dimensions& dimensions) {
  faults::Choices choices = faults::all_lost(dimensions);
  for (size_t back = 1; back <= std::min(old.size(), choices.size()); ++back) {
    const size_t i = choices.size() - back;
    choices[i] = std::min(old[old.size() - back], dimensions[i].options() - 1);
  }
  return choices;
}

size_t after_call(const Recording& recording, size_t calls_back) {
  for (size_t position = recording.moments.size(); position > 0; --position) {
    if (recording.moments[position - 1].step != 0 && calls_back-- == 0) return position;
  }
  return 0;
}

size_t position_in_last_call(uint64_t moments_after_call, const Recording& recording) {
  const size_t call = after_call(recording, 0);
  return call + std::min<uint64_t>(moments_after_call, recording.moments.size() - call);
}

}  // namespace recount::torture
