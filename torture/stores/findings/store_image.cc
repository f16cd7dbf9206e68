#include "torture/stores/findings/store_image.h"

#include <algorithm>

#include "torture/findings/json_codec.h"
#include "torture/harness/damage.h"
#include "torture/stores/run/store_script.h"

namespace recount::torture::stores {
namespace {

std::string describe_answer(Request::Kind request, const Answer& answer) {
  if (!answer.is_ok()) return printable(answer.text);
  if (answer.id) return fmt::format("id {}", *answer.id);
  if (request == Request::Kind::get)
    return answer.value ? printable(answer.value->describe()) : "none";
  const bool scans = request == Request::Kind::open || request == Request::Kind::scan;
  return scans ? counted(answer.rows.size(), "key") : "ok";
}

// An answer that follows at once shares the line of its call.
void add_beat_of(const Event& event, const Call* last_call, std::vector<Beat>& beats) {
  const std::string label = fmt::format("step {}", event.step);
  if (event.crash) {
    beats.push_back({.kind = Beat::Kind::crash,
                     .text = event.crash->damage                ? describe(*event.crash->damage)
                             : event.crash->power               ? "power loss"
                             : event.crash->point == kCleanStop ? "the process ends"
                                                                : "SIGKILL"});
  } else if (event.call) {
    beats.push_back(
        {.lane = "driver", .label = label, .text = printable(abridged(event.call->text, 200))});
  } else if (event.answer && last_call != nullptr) {
    if (beats.back().label != label) beats.push_back({.lane = "driver", .label = label});
    beats.back().detail = describe_answer(last_call->kind, *event.answer);
  }
}

}  // namespace

inline auto names_of(Answer::Kind /*value*/) {
  using enum Answer::Kind;
  return std::to_array<Named<Answer::Kind>>(
      {{ok, "ok"}, {error, "error"}, {exit, "exit"}, {fault, "fault"}, {hang, "hang"}});
}

std::map<std::string, std::string> StoreImage::own_entries() const {
  return {{"manifest.json", to_json_text<StoreManifest>(*this)},
          {"history.json", to_json_text(history)}};
}

void StoreImage::read_own_entries(const Tree& archive) {
  from_json_text<StoreManifest>(entry_of(archive, "manifest.json"), "manifest.json", *this);
  from_json_text(entry_of(archive, "history.json"), "history.json", history);
  for (Event& event : history) {
    if (event.call) event.call->kind = Request::parse(event.call->text).kind;
  }
}

Story StoreImage::story() const {
  Story story{.arrange_lanes = [](std::vector<std::string>& lanes) {
    std::sort(lanes.begin(), lanes.end());
  }};
  const Call* last_call = nullptr;
  size_t operation = 0;
  for (size_t index = 0; index <= history.size(); ++index) {
    for (; operation < trace.size() && (trace[operation].event <= index || index == history.size());
         ++operation)
      story.beats.emplace_back(beat_of(operation)).lane = "files";
    if (index == history.size()) break;
    const Event& event = history[index];
    add_beat_of(event, last_call, story.beats);
    if (event.call && !event.crash) {
      last_call = &*event.call;
      story.beats.back().is_named =
          std::count(verdict.steps.begin(), verdict.steps.end(), event.step) > 0;
    }
  }
  story.beats.push_back({.kind = Beat::Kind::crash, .text = printable(crash_text)});
  return story;
}

uint64_t StoreImage::last_power_loss() const {
  const auto last = std::find_if(history.rbegin(), history.rend(), [](const Event& event) {
    return event.crash && event.crash->power;
  });
  return static_cast<uint64_t>(history.rend() - last);
}

std::string StoreImage::script() const {
  std::vector<std::string> words = flags();
  if (!settings.is_built_in()) words.insert(words.begin(), replay_needs());
  if (!failed_call.empty()) words.emplace_back("--errors");
  return fmt::format("# recount explore {} THIS_FILE\n{}", printable(join(words, " ")),
                     to_script(scenario, open_seed));
}

}  // namespace recount::torture::stores
