#include "torture/findings/explanation.h"

#include <algorithm>

#include "base/error.h"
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

}  // namespace

std::string explain(const Image& image, const std::string& path) {
  const Verdict& verdict = image.verdict;
  if (verdict.kind == Verdict::Kind::ok) return "OK: the promise holds\n";
  std::string text = fmt::format("{} {}: {}\n", to_upper(verdict.name()), name_of(verdict.rule),
                                 printable(verdict.message));
  std::string_view indent = "  ";
  for (const std::string& line : split(verdict.reason, '\n')) {
    if (!line.empty())
      text += fmt::format("{}{}\n", std::exchange(indent, "           "), printable(line));
  }
  const auto add = [&](std::string label, const std::string& lines) {
    for (const std::string& line : split(lines, '\n')) {
      if (!line.empty())
        text += fmt::format("  {:<10} {}\n", std::exchange(label, ""), printable(line));
    }
  };
  if (verdict.message.find(verdict.cause) == std::string::npos && verdict.rule != Rule::recovers &&
      image.failed_call.empty())
    add("in:", verdict.cause);
  add("error:", image.failed_call);
  // That rule is about the run, and no state can show it.
  const bool is_of_state = verdict.rule != Rule::survives;
  if (is_of_state) add("crash:", image.crash_text);
  add("lost:", image.notes.empty() ? lost_lines(image, false) : join(image.notes, "\n"));
  if (verdict.is_violation()) add("earlier:", lost_lines(image, true));
  add("recovered:", image.recovered);
  if (image.confirmation) add("real:", image.confirmation->text);
  add("remedy:", image.remedy);
  if (image.needs_disk_cache)
    add("note:", "this needs a disk with a volatile cache, since the direct write had finished");
  if (!image.left_out.empty())
    add("note:", "the image lacks links that lead outside: " + join(image.left_out, ", "));
  if (path.empty() || !is_of_state) return text;
  const std::string needs = image.replay_needs();
  add("replay:",
      fmt::format("recount replay {}{}{}", shell_quote(path.starts_with('-') ? "./" + path : path),
                  needs.empty() ? "" : " ", needs));
  return text;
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
