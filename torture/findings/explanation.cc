#include "torture/findings/explanation.h"

#include <algorithm>

#include "base/error.h"
#include "base/shapes.h"
#include "base/text.h"

namespace recount::torture {
namespace {

std::string why_lost(const std::vector<TraceLine>& trace, size_t index) {
  if (trace[index].kind == TraceLine::Kind::name) return "its directory was not synced";
  for (size_t i = index; i < trace.size(); ++i) {
    if (trace[i].kind == TraceLine::Kind::data || trace[i].path != trace[index].path) continue;
    if (trace[i].kind != TraceLine::Kind::failed_sync) break;
    return fmt::format("its sync failed (operation {}), which no later sync makes up for", i + 1);
  }
  return "not synced";
}

// What the last crash has lost, or what those before it have.
std::string lost_lines(const Image& image, bool earlier) {
  const size_t max_shown = earlier ? 3 : 6;
  const uint64_t events_before = image.last_power_loss();
  std::vector<std::string> lines;
  size_t count = 0;
  for (size_t i = 0; i < image.trace.size(); ++i) {
    const TraceLine& line = image.trace[i];
    if (!is_loss(line.fate) || (line.event < events_before) != earlier || ++count > max_shown)
      continue;
    lines.push_back(fmt::format("{}operation {}, {}: {}",
                                line.fate == faults::Fate::torn ? "part of " : "", i + 1, line.text,
                                why_lost(image.trace, i)));
    if (line.holds) lines.push_back("  " + abridged(*line.holds, 160));
  }
  if (count > max_shown) lines.push_back(fmt::format("and {} more", count - max_shown));
  return join(lines, "\n");
}

// The image has the whole of a long statement or value.
std::string short_line(std::string_view line) {
  constexpr size_t kMaxCharacters = 400;
  return printable(abridged(line, kMaxCharacters));
}

// The commonest of those that the example does not show.
std::string other_symptoms(const Verdict& example, std::vector<Symptom> symptoms) {
  constexpr size_t kMaxShown = 3;
  std::erase_if(symptoms, [&](const Symptom& each) { return each.is_like(Symptom::of(example)); });
  std::stable_sort(symptoms.begin(), symptoms.end(),
                   [](const Symptom& a, const Symptom& b) { return a.count > b.count; });
  std::vector<std::string> lines;
  for (size_t i = 0; i < std::min(symptoms.size(), kMaxShown); ++i) {
    const Symptom& symptom = symptoms[i];
    lines.push_back(fmt::format(
        "{} ({})",
        abridged(symptom.message + (symptom.said.empty() ? "" : ": ") + symptom.said, 160),
        counted(symptom.count, "crash")));
  }
  if (symptoms.size() > kMaxShown)
    lines.push_back(fmt::format("and {} more", symptoms.size() - kMaxShown));
  return join(lines, "\n");
}

}  // namespace

Symptom Symptom::of(const Verdict& verdict) {
  return {verdict.rule, verdict.message, verdict.telling.value_or(""), 1};
}

// A finding's message may go on to say what was lost.
bool Symptom::is_like(const Symptom& other) const {
  return rule == other.rule && shape_of(said) == shape_of(other.said) &&
         shape_of(other.message).starts_with(shape_of(message));
}

std::string explain(const Image& image, const std::string& path,
                    const std::vector<Symptom>& symptoms) {
  const Verdict& verdict = image.verdict;
  if (verdict.kind == Verdict::Kind::ok) return "OK: the promise holds\n";
  const std::string title = image.cause ? image.cause->title : "";
  std::string text = fmt::format("{} {}: {}\n", to_upper(verdict.name()), name_of(verdict.rule),
                                 short_line(title.empty() ? verdict.message : title));
  const auto add = [&](std::string label, const std::string& lines) {
    for (const std::string& line : split(lines, '\n')) {
      if (!line.empty())
        text += fmt::format("  {:<10} {}\n", std::exchange(label, ""), short_line(line));
    }
  };
  if (title.empty()) {
    std::string_view indent = "  ";
    for (const std::string& line : split(verdict.reason, '\n')) {
      if (!line.empty())
        text += fmt::format("{}{}\n", std::exchange(indent, "           "), short_line(line));
    }
  } else {
    add("symptom:", verdict.message + "\n" + verdict.reason);
  }
  add("also:", other_symptoms(verdict, symptoms));
  if (verdict.message.find(verdict.cause) == std::string::npos && verdict.rule != Rule::recovers &&
      image.failed_call.empty() && title.empty())
    add("in:", verdict.cause);
  add("error:", image.failed_call);
  // That rule is about the run, and no state can show it.
  const bool is_of_state = verdict.rule != Rule::survives;
  if (is_of_state) add("crash:", image.crash_text);
  if (image.last_point) add("point:", "the last that it had passed is " + *image.last_point);
  add("lost:", image.notes.empty() ? lost_lines(image, false) : join(image.notes, "\n"));
  if (verdict.is_violation()) add("earlier:", lost_lines(image, true));
  add("recovered:", image.recovered);
  if (image.confirmation) add("real:", image.confirmation->text);
  add("remedy:", image.remedy);
  if (image.needs_disk_cache)
    add("note:", "this needs a disk with a volatile cache, since the direct write had finished");
  if (!image.left_out.empty())
    add("note:", "the image lacks links that lead outside: " + join(image.left_out, ", "));
  if (image.cause && verdict.is_violation() && image.cause->name != Cause::kUnexplained)
    add("accept:", "put " + image.cause->fingerprint + " in a file for --known");
  if (path.empty() || !is_of_state) return text;
  const std::string needs = image.replay_needs();
  return text + fmt::format("  replay:    recount replay {}{}{}\n",
                            printable(shell_quote(path.starts_with('-') ? "./" + path : path)),
                            needs.empty() ? "" : " ", printable(needs));
}

std::string describe(const Story& story) {
  std::vector<Cells> rows{{"", "out", "protected", "durable", "", "", "", ""}};
  for (const Beat& beat : story.beats) {
    const auto number = [](const std::optional<uint64_t>& value) {
      return value ? std::to_string(*value) : "";
    };
    const bool is_client = beat.kind == Beat::Kind::client;
    const std::string fate(
        beat.kind == Beat::Kind::operation && !beat.has_failed ? faults::name_of(beat.fate) : "");
    const char* link = beat.detail.empty() ? ""
                       : !is_client        ? ": "
                       : beat.text.empty() ? "-> "
                                           : " -> ";
    rows.push_back({beat.is_named ? "*" : "", number(beat.handed_out), number(beat.protected_value),
                    number(beat.durable), beat.kind == Beat::Kind::crash ? "CRASH" : beat.label,
                    is_client            ? beat.lane
                    : is_loss(beat.fate) ? to_upper(fate)
                                         : fate,
                    beat.text + link + beat.detail});
  }
  return align(rows, "lrrr");
}

}  // namespace recount::torture
