#include "torture/report/page.h"

#include <algorithm>
#include <span>

#include "base/error.h"
#include "base/text.h"
#include "torture/report/markup.h"

namespace recount::torture {
namespace {

using faults::Fate;

constexpr size_t kMaxBeats = 1500;

bool is_routine(const Beat& beat) {
  const bool is_dull = beat.fate == Fate::durable || (beat.is_aside && !is_loss(beat.fate));
  return beat.kind == Beat::Kind::operation && is_dull && beat.detail.empty() && !beat.has_failed &&
         !beat.is_named;
}

// The latest, and of the earlier ones those that the finding names.
std::vector<Beat> beats_to_show(const std::vector<Beat>& story) {
  std::vector<Beat> shown;
  for (size_t i = 0; i < story.size(); ++i) {
    if (story[i].is_named || story.size() - i <= kMaxBeats) shown.push_back(story[i]);
  }
  return shown;
}

// Only that of an operation which the finding names is open from the start.
std::string stack_of(const Beat& beat) {
  if (beat.stack.empty()) return "";
  std::string frames;
  for (const std::string& frame : beat.stack) frames += element("div", "at " + frame);
  return fmt::format(R"(<details class="stack"{}><summary>stack</summary>{}</details>)",
                     beat.is_named ? " open" : "", frames);
}

std::string describe(const Beat& beat) {
  std::string html = element("span", beat.label + (beat.is_named ? " ◆" : ""), "label") + " ";
  if (beat.fate != Fate::durable)
    html += element("b", beat.fate == Fate::kept ? "unsynced, kept" : to_upper(name_of(beat.fate)),
                    "tag") +
            " ";
  if (beat.has_failed) html += element("b", "FAILS", "tag") + " ";
  html += element("span", beat.text, "what") + stack_of(beat);
  if (beat.detail.empty()) return html;
  return html + (beat.kind == Beat::Kind::client ? " " + element("b", "→ " + beat.detail, "answer")
                                                 : element("div", beat.detail, "holds"));
}

class TimelineTable {
 public:
  explicit TimelineTable(const Image& image)
      : image_(image), story_(image.story()), shown_(beats_to_show(story_.beats)) {
    is_measured_ = std::any_of(image.trace.begin(), image.trace.end(),
                               [](const TraceLine& line) { return line.durable.has_value(); });
    divide_into_rows();
    for (const std::span<const Beat> row : rows_) {
      if (row.size() == 1) add_lane(row.front().lane);
    }
    for (const Beat& beat : shown_) {
      for (const auto& value : {beat.handed_out, beat.protected_value, beat.durable}) {
        if (value) values_.push_back(*value);
      }
    }
    story_.arrange_lanes(lanes_);
    std::sort(values_.begin(), values_.end());
    values_.erase(std::unique(values_.begin(), values_.end()), values_.end());
  }

  std::string html() const {
    std::string rows;
    for (const std::span<const Beat> beats : rows_)
      rows += beats.size() == 1 ? row(beats.front()) : folded_row(beats);
    return fmt::format(
        R"({}<div class="wide"><table class="timeline"{}><thead>{}</thead><tbody>{}</tbody></table></div>)",
        legend(), story_.has_lanes_for_files ? " data-of=\"program\"" : "", heading(), rows);
  }

 private:
  // A long run of operations to which nothing has happened shares one row.
  void divide_into_rows() {
    constexpr ptrdiff_t kFoldedFrom = 5;
    for (auto first = shown_.begin(); first != shown_.end();) {
      auto end = std::find_if(first, shown_.end(), [&](const Beat& beat) {
        return !is_routine(beat) || beat.durable != first->durable;
      });
      if (end - first < kFoldedFrom) end = first + 1;
      rows_.emplace_back(std::exchange(first, end), end);
    }
  }

  void add_lane(const std::string& lane) {
    if (!lane.empty() && std::count(lanes_.begin(), lanes_.end(), lane) == 0)
      lanes_.push_back(lane);
  }

  std::string legend() const {
    std::string html;
    if (shown_.size() < story_.beats.size()) {
      html +=
          element("p", fmt::format("This leaves out {}; recount inspect shows all.",
                                   counted(story_.beats.size() - shown_.size(), "early event")));
    }
    if (story_.has_lanes_for_files)
      return html + element("p",
                            "Time runs downwards, with a column for each file. ◆ marks what the "
                            "finding names.",
                            "note");
    if (values_.empty()) return html;
    const char* crash = image_.crash.power ? "power loss" : "kill";
    const std::string meaning =
        is_measured_
            ? fmt::format("Durable is what recovery gives after a {} at that moment.", crash)
            : fmt::format(
                  "What was durable is not measured here, so the window starts at what is "
                  "protected against a {}.",
                  crash);
    return html +
           fmt::format(
               R"(<p class="legend"><span><i class="key durable"></i>{}</span><span><i class="key out"></i>handed out</span>)"
               R"(<span><i class="key window"></i>window</span><span><i class="key breach"></i>protected, yet not durable</span>)"
               R"(<span>◆ named in the finding</span></p><p class="note">{} Values are drawn in order, not to scale.</p>)",
               is_measured_ ? "durable" : "protected", meaning);
  }

  std::string heading() const {
    std::string html;
    for (const std::string& lane : lanes_) html += element("th", lane, lane == "redo" ? lane : "");
    if (lanes_.empty()) html += "<th></th>";
    if (!values_.empty()) {
      html += element("th", is_measured_ ? "durable" : "protected", "number") +
              element("th", fmt::format("ids of `{}`", story_.counter), "chart") +
              element("th", "handed out", "number");
    }
    return "<tr>" + html + "</tr>";
  }

  double place(uint64_t value) const {
    const auto rank = std::lower_bound(values_.begin(), values_.end(), value) - values_.begin();
    return 4 + 92 * static_cast<double>(rank) /
                   static_cast<double>(std::max<size_t>(values_.size(), 2) - 1);
  }

  std::string band(const char* css_class, uint64_t low, uint64_t high) const {
    return fmt::format(R"(<i class="{}" style="left:{:.1f}%;width:{:.1f}%"></i>)", css_class,
                       place(low), place(high) - place(low));
  }

  std::string value_cells(const Beat& beat) const {
    if (values_.empty()) return "";
    const std::optional<uint64_t> safe =
        is_measured_ || beat.durable ? beat.durable : beat.protected_value;
    std::string drawing;
    if (safe && safe < beat.handed_out) drawing += band("window", *safe, *beat.handed_out);
    if (safe && safe < beat.protected_value)
      drawing += band("breach", *safe, *beat.protected_value);
    if (safe) drawing += band("durable", *safe, *safe);
    if (beat.handed_out) drawing += band("out", *beat.handed_out, *beat.handed_out);
    const auto number = [](const std::optional<uint64_t>& value) {
      return element("td", value ? std::to_string(*value) : "", "number");
    };
    return number(safe) + R"(<td class="chart">)" + drawing + "</td>" + number(beat.handed_out);
  }

  std::string row(const Beat& beat) const {
    if (beat.kind == Beat::Kind::client && beat.lane.empty())
      return spanning_row("server", describe(beat), beat);
    if (beat.kind == Beat::Kind::remedy)
      return spanning_row("remedy", "<b>REMEDY</b> " + escape(beat.text), beat);
    if (beat.lane.empty()) {
      const bool is_crash = beat.kind == Beat::Kind::crash;
      return spanning_row(
          is_crash ? "crash" : "recovery",
          (is_crash ? "<b>CRASH</b> " : "") +
              escape(beat.text + (beat.detail.empty() ? "" : ". Recovered: " + beat.detail)),
          beat);
    }
    std::string cells;
    for (const std::string& lane : lanes_) {
      const std::string css_class = (beat.is_named || beat.has_failed) && !is_loss(beat.fate)
                                        ? "named"
                                        : std::string(name_of(beat.fate));
      cells += lane == beat.lane
                   ? fmt::format(R"(<td class="beat {}">{}</td>)", css_class, describe(beat))
                   : "<td></td>";
    }
    return "<tr>" + cells + value_cells(beat) + "</tr>\n";
  }

  std::string folded_row(std::span<const Beat> beats) const {
    std::string lines;
    for (const Beat& beat : beats) lines += "<div>" + describe(beat) + "</div>";
    return spanning_row("folded",
                        fmt::format("<details><summary>{}, none lost</summary>{}</details>",
                                    counted(beats.size(), "file operation"), lines),
                        beats.back());
  }

  std::string spanning_row(const char* css_class, const std::string& html, const Beat& beat) const {
    return fmt::format("<tr class=\"{}\"><td colspan=\"{}\">{}</td>{}</tr>\n", css_class,
                       std::max<size_t>(lanes_.size(), 1), html, value_cells(beat));
  }

  const Image& image_;
  const Story story_;
  const std::vector<Beat> shown_;
  std::vector<std::span<const Beat>> rows_;
  bool is_measured_ = false;
  std::vector<std::string> lanes_;
  std::vector<uint64_t> values_;  // sorted, each once
};

}  // namespace

std::string timeline_of(const Image& image) { return TimelineTable(image).html(); }

}  // namespace recount::torture
