#include "torture/search/script_search.h"

#include "base/text.h"
#include "engine/sql_error.h"
#include "torture/harness/kill_points.h"

namespace recount::torture {
namespace {

constexpr faults::Effort kEffort{.all_up_to = 256, .omissions = 256, .samples = 32};

class Explorer {
 public:
  Explorer(const Campaign& campaign, const std::vector<sql::ScriptStatement>& script)
      : campaign_(campaign),
        script_(script),
        harness_(campaign.settings),
        random_(campaign.seed),
        deadline_(campaign.time ? started_ + *campaign.time : kNever) {
    harness_.keep_working_directory();
    result_.summary = {.seed = campaign.seed,
                       .exhaustive = true,
                       .target = harness_.traits().description,
                       .promise = harness_.traits().window,
                       .options = campaign.settings.flags()};
    result_.summary.statements = {{.sql = "(start)"}};
    for (const sql::ScriptStatement& statement : script) {
      check_syntax(statement);
      rows().push_back({statement.line, printable(statement.text)});
    }
    rows().push_back({.sql = "(clean stop)"});
  }

  CampaignResult run() {
    Summary& summary = result_.summary;
    try {
      Timeline timeline = harness_.new_timeline(campaign_.power || uses_power_);
      while (next_ <= script_.size() && generation(timeline)) {
      }
    } catch (const Interrupted&) {
      summary.exhaustive = false;
      summary.interrupted = interrupted();
      if (!summary.interrupted)
        result_.summary.obstacle = "the time ran out before the end of the script";
    }
    summary.count_states(result_.states);
    summary.seconds = seconds_since(started_);
    std::erase_if(rows(), [](const StatementCounts& row) {
      return row.during.total() + row.after.total() == 0;
    });
    return std::move(result_);
  }

 private:
  std::vector<StatementCounts>& rows() { return *result_.summary.statements; }

  void check_syntax(const sql::ScriptStatement& statement) {
    try {
      const sql::Statement parsed = sql::parse(statement.text);
      const auto* directive = std::get_if<sql::Directive>(&parsed);
      if (directive == nullptr || directive->verb != sql::Directive::Verb::crash) return;
      uses_power_ |= directive->power;
      if (!directive->name.empty()) find_point(directive->name, campaign_.settings.engine);
    } catch (const Error& error) {
      fail(Error::Kind::input, "line {}: {}", statement.line, error.what());
    }
  }

  // The statements up to the next RESTART or CRASH. Notes the table's row for each step.
  Plan read_plan(bool& loses_power) {
    Plan plan{.kill_point = std::exchange(for_next_start_, std::nullopt)};
    step_rows_ = {start_row_};
    std::string connection = "default";
    for (size_t i = next_; i < script_.size(); ++i) {
      const std::optional<sql::Directive> directive = script_[i].directive();
      if (directive && directive->verb == sql::Directive::Verb::connection) {
        connection = directive->name;
      } else if (directive && directive->name.empty()) {
        plan.stops = directive->verb == sql::Directive::Verb::restart;
        loses_power = directive->power;
        step_rows_.push_back(i + 1);
        return plan;
      } else if (directive && find_point(directive->name, campaign_.settings.engine).in_opening()) {
        (i == 0 ? plan.kill_point : for_next_start_) = {directive->name, directive->hit,
                                                        directive->power};
      } else {
        plan.steps.push_back({connection, script_[i].text});
        step_rows_.push_back(i + 1);
      }
    }
    step_rows_.push_back(script_.size() + 1);
    return plan;
  }

  // Returns false if the script's own crash is a violation, after which there is no going on.
  bool generation(Timeline& timeline) {
    bool loses_power = false;
    const Plan plan = read_plan(loses_power);
    open_step_ = timeline.last_step() + 1;
    if (campaign_.kills) kill_everywhere(timeline, plan);
    Run run = harness_.run(timeline, plan);
    for (size_t position = 0; position < run.moments.size(); ++position) {
      timeline.follow(run, position, position + 1);
      if (campaign_.power) lose_power(timeline);
    }
    const bool ran_to_its_end =
        run.crash.point == kBetweenStatements || run.crash.point == kCleanStop;
    run.crash.power |= ran_to_its_end && loses_power;
    note_surprises(run, plan, ran_to_its_end);
    const Outcome outcome = harness_.end_of(timeline, run);
    count(timeline, outcome);
    timeline.end(outcome);
    start_row_ = ran_to_its_end ? step_rows_.back() : step_rows_[timeline.last_step() - open_step_];
    // A crash during the start takes no statement with it.
    if (ran_to_its_end || timeline.last_step() > open_step_) next_ = start_row_;
    return !outcome.verdict.is_violation();
  }

  // A script that does not do what it says has not been explored as its author thinks.
  void note_surprises(const Run& run, const Plan& plan, bool ran_to_its_end) {
    for (const auto& moment : run.moments) {
      const auto* event = std::get_if<Event>(&moment);
      if (event == nullptr || !event->answer || event->answer->error.empty()) continue;
      result_.summary.notes.push_back(fmt::format(
          "Line {} fails with {}", row_of(event->answer->step).line, event->answer->error));
    }
    if (!ran_to_its_end) return;
    if (plan.kill_point)
      result_.summary.obstacle = "the script never got to its " + plan.kill_point->statement();
    for (const Step& step : plan.steps) {
      if (sql::ScriptStatement{.text = step.sql}.directive())
        result_.summary.obstacle = "the script never got to its " + step.sql;
    }
  }

  StatementCounts& row_of(uint64_t step) { return rows()[step_rows_.at(step - open_step_)]; }

  // Each statement gets an equal share of --crashes, half for during it and half for after.
  Counts* room_for(const Timeline& timeline) {
    StatementCounts& row = row_of(timeline.last_step());
    const Call* call = timeline.oracle().under_way();
    Counts& counts = call != nullptr && call->step == timeline.last_step() ? row.during : row.after;
    const uint64_t limit = campaign_.crashes.value_or(UINT64_MAX);
    const bool full = counts.total() >= std::max<uint64_t>(limit / (2 * rows().size()), 1) ||
                      result_.summary.crashes >= limit;
    result_.summary.exhaustive &= !full;
    return full ? nullptr : &counts;
  }

  void kill_everywhere(const Timeline& start, const Plan& plan) {
    const auto kill = [&](const Plan& variant, std::string_view at) {
      Timeline timeline = start;
      const Run run = harness_.run(timeline, variant);
      if (run.crash.point != at || run.crash.power) return false;
      timeline.follow(run);
      count(timeline, harness_.end_of(timeline, run));
      return true;
    };
    for (const std::string& point : campaign_.points()) {
      Plan variant = plan;
      for (variant.kill_point = {point}; point != kCleanStop && kill(variant, point);)
        ++variant.kill_point->hit;
    }
    for (Plan variant{.stops = false}; variant.steps.size() < plan.steps.size();) {
      variant.steps.push_back(plan.steps[variant.steps.size()]);
      if (!kill(variant, kBetweenStatements)) break;
    }
  }

  void lose_power(const Timeline& timeline) {
    const bool complete = for_each_choice(timeline.disk()->dimensions(), kEffort, random_,
                                          [&](const faults::Choices& choices) {
                                            if (room_for(timeline) == nullptr) return false;
                                            count(timeline, harness_.power_loss(timeline, choices));
                                            return true;
                                          });
    result_.summary.exhaustive &= complete;
  }

  void count(const Timeline& timeline, const Outcome& outcome) {
    Summary& summary = result_.summary;
    if (Clock::now() >= deadline_) throw Interrupted();
    for (const uint64_t state : harness_.take_states()) result_.states.add(state);
    Counts* counts = room_for(timeline);
    if (counts == nullptr && !summary.is_new(outcome.verdict)) return;
    if (counts != nullptr) counts->add(outcome.verdict.kind);
    if (summary.is_new(outcome.verdict)) {
      Image image = harness_.capture(timeline, outcome);
      image.seed = campaign_.seed;
      result_.images[Finding::of(outcome.verdict).key()] = pack(image);
    }
    summary.count(outcome.crash.point, outcome.verdict);
  }

  const Campaign& campaign_;
  const std::vector<sql::ScriptStatement>& script_;
  Harness harness_;
  Random random_;
  const Clock::time_point started_ = Clock::now();
  const Deadline deadline_;
  bool uses_power_ = false;

  CampaignResult result_;

  size_t next_ = 0;       // in the script; row i + 1 of the table is statement i
  size_t start_row_ = 0;  // the row that the next start is counted in
  std::optional<KillPoint> for_next_start_;
  std::vector<size_t> step_rows_;  // for the start, each step, and the end
  uint64_t open_step_ = 0;
};

}  // namespace

CampaignResult explore(const Campaign& campaign, const std::vector<sql::ScriptStatement>& script) {
  catch_interrupts();
  return Explorer(campaign, script).run();
}

}  // namespace recount::torture
