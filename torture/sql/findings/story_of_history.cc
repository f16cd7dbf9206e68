// Tells an image's history and file operations in one order, with what they mean for its counter.

#include "base/error.h"
#include "base/text.h"
#include "torture/harness/damage.h"
#include "torture/sql/findings/sql_image.h"
#include "torture/sql/oracle/oracle.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {
namespace {

// A real server's depends on its version, and this machine may not have the server.
std::optional<Promise> promise_of(const Settings& settings) {
  try {
    return make_target(settings)->promise();
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::string describe(const Answer& answer) {
  if (!answer.error.empty()) return printable(answer.error);
  if (answer.generated.empty()) return "ok";
  if (answer.generated.size() == 1) return fmt::format("id {}", answer.generated.front());
  return fmt::format("{} from {} to {}", counted(answer.generated.size(), "id"),
                     answer.generated.front(), answer.generated.back());
}

std::string describe(const Crash& crash) {
  if (crash.power) return "power loss";
  if (!crash.event().empty()) return to_upper(printable(crash.event()));
  if (crash.damage) return "the process ends, and " + describe(*crash.damage);
  if (crash.point == kBetweenStatements) return "SIGKILL between statements";
  return crash.point == kCleanStop ? "the process ends" : "SIGKILL at " + printable(crash.point);
}

std::string describe(const Observation& observation) {
  std::vector<std::string> tables;
  tables.reserve(observation.tables.size());
  for (const auto& [name, table] : observation.tables) {
    tables.push_back(fmt::format("`{}` with {}{}", printable(name),
                                 counted(table.rows.size(), "row"),
                                 table.next ? fmt::format(" and next id {}", *table.next) : ""));
  }
  return "recovery shows " + join(tables, ", ");
}

class Teller {
 public:
  explicit Teller(const SqlImage& image)
      : image_(image),
        table_(image.table()),
        promise_(promise_of(image.settings)),
        oracle_(promise_.value_or(Promise())) {}

  std::vector<Beat> tell() {
    for (size_t i = 0; i < image_.history.size(); ++i) {
      add_operations_before(i);
      oracle_.note(image_.history[i]);
      add_event(image_.history[i], i);
    }
    add_operations_before(UINT64_MAX);
    durable_ = image_.next > 0U ? std::optional(*image_.next - 1) : std::nullopt;
    add({.kind = Beat::Kind::crash,
         .text = printable(image_.crash_text),
         .detail = printable(image_.recovered)});
    return std::move(story_);
  }

 private:
  void add(Beat beat) {
    if (const auto marks =
            oracle_.marks(table_, image_.crash.power ? Strength::power : Strength::kill)) {
      beat.handed_out = marks->handed_out;
      if (promise_) beat.protected_value = marks->protected_value;
      beat.durable = durable_;
    }
    story_.push_back(std::move(beat));
  }

  void add_operations_before(uint64_t event) {
    for (; operations_ < image_.trace.size() && image_.trace[operations_].event <= event;
         ++operations_) {
      const TraceLine& line = image_.trace[operations_];
      const std::string folder = split(line.path, '/').front();
      const bool has_lane =
          image_.settings.kind().is_built_in && (folder == "redo" || folder == "dictionary");
      durable_ = line.durable;
      Beat beat = image_.beat_of(operations_);
      beat.lane = has_lane ? folder : "files";
      add(std::move(beat));
    }
  }

  void add_event(const Event& event, size_t index) {
    if (event.call) {
      const Call& call = *event.call;
      add(calls_[call.step] = {
              .lane = call.connection.empty() ? "" : "connection " + printable(call.connection),
              .label = fmt::format("step {}", call.step),
              .text = printable(abridged(call.sql, 300)),
              .is_named = std::count(image_.verdict.steps.begin(), image_.verdict.steps.end(),
                                     call.step) > 0});
    } else if (event.answer) {
      // An answer that follows at once shares the line of its call.
      Beat beat = calls_[event.answer->step];
      if (!story_.empty() && story_.back().label == beat.label) {
        story_.pop_back();
      } else {
        if (!beat.lane.empty()) beat.text.clear();
      }
      beat.detail = describe(*event.answer);
      add(std::move(beat));
    } else if (event.crash) {
      durable_.reset();
      add({.kind = Beat::Kind::crash, .text = describe(*event.crash)});
    } else if (event.recovered && index > 0 && !event.recovered->tables.empty()) {
      add({.kind = Beat::Kind::recovery, .text = describe(*event.recovered)});
    }
  }

  const SqlImage& image_;
  const std::string table_;
  const std::optional<Promise> promise_;
  Oracle oracle_;
  std::map<uint64_t, Beat> calls_;  // by step
  size_t operations_ = 0;
  std::optional<uint64_t> durable_;
  std::vector<Beat> story_;
};

}  // namespace

Story SqlImage::story() const {
  const bool has_engine_files = settings.kind().is_built_in && !trace.empty();
  const auto arrange = [has_engine_files](std::vector<std::string>& lanes) {
    for (const char* lane : {"redo", "dictionary"}) {
      if (has_engine_files && std::count(lanes.begin(), lanes.end(), lane) == 0)
        lanes.emplace_back(lane);
    }
    const auto rank = [](const std::string& lane) {
      return std::tuple(lane == "files", lane == "dictionary", lane == "redo", lane.size(), lane);
    };
    std::sort(lanes.begin(), lanes.end(),
              [&](const auto& a, const auto& b) { return rank(a) < rank(b); });
  };
  return {.beats = Teller(*this).tell(), .counter = table(), .arrange_lanes = arrange};
}

}  // namespace recount::torture
