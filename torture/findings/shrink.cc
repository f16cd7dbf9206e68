#include "torture/findings/shrink.h"

#include <algorithm>

#include "base/text.h"
#include "engine/sql/ast.h"
#include "torture/findings/annotation.h"
#include "torture/harness/harness.h"
#include "torture/workload/load_file.h"
#include "torture/workload/random_sql.h"

namespace recount::torture {
namespace {

// Lines the old choices up with the newest dimensions, which removing early steps disturbs least.
faults::Choices refit(const faults::Choices& old, const faults::Dimensions& dimensions) {
  faults::Choices choices = faults::all_lost(dimensions);
  for (size_t back = 1; back <= std::min(old.size(), choices.size()); ++back) {
    const size_t i = choices.size() - back;
    choices[i] = std::min(old[old.size() - back], dimensions[i].options() - 1);
  }
  return choices;
}

// The position just after the call that is `calls_back` from the last.
size_t after_call(const Run& run, size_t calls_back) {
  for (size_t position = run.moments.size(); position > 0; --position) {
    const auto* event = std::get_if<Event>(&run.moments[position - 1]);
    if (event != nullptr && event->call && calls_back-- == 0) return position;
  }
  return 0;
}

// An image is untrusted. LOAD DATA could read any file of this machine into the next one, and a
// real server's SQL can write files and run programs.
void refuse_foreign_steps(const Image& image) {
  for (const Plan& plan : image.scenario) {
    for (const Step& step : plan.steps) {
      if (image.settings.target != "engine" && !Workload::could_send_to_server(step.sql)) {
        fail(Error::Kind::input,
             "the image has a statement that no workload makes, and shrinking will not run it: {}",
             abridged(step.sql));
      }
      const sql::Statement statement = sql::parse(step.sql);
      const auto* insert = std::get_if<sql::Insert>(&statement);
      const auto* file =
          insert == nullptr ? nullptr : std::get_if<sql::FileFormat>(&insert->source);
      if (file != nullptr && file->path != LoadFile::read_by(step).value_or(LoadFile()).name()) {
        fail(Error::Kind::input, "the image loads {}, and shrinking reads no file outside it",
             printable(file->path));
      }
    }
  }
}

class Shrinker {
 public:
  Shrinker(const Image& image, uint64_t max_tries, Deadline deadline)
      : best_(image),
        tries_left_(max_tries),
        deadline_(deadline),
        harness_(std::make_unique<Harness>(image.settings)) {}

  std::optional<Image> run() {
    try {
      for (int attempt = 0; attempt < 8 && !reproduced_; ++attempt) try_scenario(best_.scenario);
      for (size_t before = SIZE_MAX; reproduced_ && size() < before;) {
        before = size();
        drop_generations();
        drop_steps();
        simplify_settings();
        simplify_crashes();
        use_one_connection();
        simplify_inserts();
      }
    } catch (const Interrupted&) {
      // The best so far is still good.
    }
    if (!reproduced_) return std::nullopt;
    try {
      annotate(best_, *reproduced_, *harness_);
    } catch (const Interrupted&) {
      // So it is without all of its notes.
    }
    return best_;
  }

 private:
  size_t size() const { return to_script(best_.scenario).size(); }

  // Runs a scenario. If it breaks the same rule, it becomes the best, cut off at that crash.
  bool try_scenario(const Scenario& scenario) {
    if (tries_left_ == 0 || Clock::now() >= deadline_) throw Interrupted();
    --tries_left_;
    const bool recorded = has_trace_ || std::any_of(scenario.begin(), scenario.end(),
                                                    std::mem_fn(&Plan::needs_recorder));
    Timeline timeline = harness_->new_timeline(recorded);
    for (const Plan& plan : scenario) {
      const Run run = harness_->run(timeline, plan);
      if (plan.power_loss && &plan == &scenario.back())
        return search(timeline, run, *plan.power_loss);
      size_t end = run.moments.size();
      if (plan.power_loss)
        end = std::min<size_t>(end, after_call(run, 0) + plan.power_loss->moments_after_call);
      timeline.follow(run, 0, end);
      const Outcome outcome =
          plan.power_loss ? harness_->power_loss(timeline, refit(plan.power_loss->choices,
                                                                 timeline.disk()->dimensions()))
                          : harness_->end_of(timeline, run);
      if (accept(timeline, outcome)) return true;
      if (outcome.verdict.is_violation()) return false;
      timeline.end(outcome);
    }
    return false;
  }

  // Tries power losses during the last two calls: the one like the old first, then a few others.
  bool search(Timeline& timeline, const Run& run, const Plan::PowerLoss& old) {
    const size_t from = after_call(run, 1);
    const size_t like_old =
        std::min<size_t>(run.moments.size(), after_call(run, 0) + old.moments_after_call);
    timeline.follow(run, 0, from);
    Timeline first = timeline;
    first.follow(run, from, like_old);
    if (accept(first, harness_->power_loss(first, refit(old.choices, first.disk()->dimensions()))))
      return true;
    bool found = false;
    for (size_t position = from; !found; ++position) {
      if (position == run.moments.size() ||
          std::holds_alternative<faults::Operation>(run.moments[position])) {
        Random random(position);
        for_each_choice(timeline.disk()->dimensions(), {8, 3, 1}, random,
                        [&](const faults::Choices& choices) {
                          found = accept(timeline, harness_->power_loss(timeline, choices));
                          return !found;
                        });
      }
      if (position == run.moments.size()) break;
      timeline.follow(run, position, position + 1);
    }
    return found;
  }

  bool accept(const Timeline& timeline, const Outcome& outcome) {
    if (!outcome.verdict.is_like(best_.verdict)) return false;
    const uint64_t seed = best_.seed;
    best_ = harness_->capture(timeline, outcome, false);
    best_.seed = seed;
    reproduced_ = timeline;
    return true;
  }

  template <class Change>
  bool try_change(Change change) {
    Scenario scenario = best_.scenario;
    change(scenario);
    return encode(scenario) != encode(best_.scenario) && try_scenario(scenario);
  }

  // Without the generations before one, or without the crash between two.
  void drop_generations() {
    for (size_t g = best_.scenario.size() - 1; g > 0; g = std::min(g, best_.scenario.size()) - 1) {
      const auto join_with = [g](bool only_tables) {
        return [=](Scenario& scenario) {
          const size_t first = only_tables ? 0 : g - 1;
          std::vector<Step> steps;
          for (size_t i = first; i < g; ++i) {
            std::copy_if(scenario[i].steps.begin(), scenario[i].steps.end(),
                         std::back_inserter(steps), [&](const Step& step) {
                           return only_tables ? step.sql.starts_with("CREATE")
                                              : !step.is_kill_point();
                         });
          }
          scenario[g].steps.insert(scenario[g].steps.begin(), steps.begin(), steps.end());
          scenario.erase(scenario.begin() + static_cast<ptrdiff_t>(first),
                         scenario.begin() + static_cast<ptrdiff_t>(g));
        };
      };
      if (!try_change(join_with(true))) try_change(join_with(false));
    }
  }

  // Long stretches first, then single steps; from the end, so that positions stay valid.
  void drop_steps() {
    for (size_t g = best_.scenario.size(); g-- > 0;) {
      const auto count = [&] {
        return g < best_.scenario.size() ? best_.scenario[g].steps.size() : 0;
      };
      for (size_t stretch = (count() + 1) / 2; stretch > 0; stretch /= 2) {
        for (size_t end = count(); end > 0; end = std::min(count(), end - std::min(end, stretch))) {
          try_change([&](Scenario& scenario) {
            std::vector<Step>& steps = scenario[g].steps;
            steps.erase(steps.begin() + static_cast<ptrdiff_t>(end - std::min(end, stretch)),
                        steps.begin() + static_cast<ptrdiff_t>(end));
          });
        }
      }
    }
  }

  void try_settings(const Settings& settings) {
    if (encode(settings) == encode(best_.settings)) return;
    std::unique_ptr<Harness> before = std::exchange(harness_, std::make_unique<Harness>(settings));
    if (!try_scenario(best_.scenario)) harness_ = std::move(before);
  }

  // The usual sizes if they will do; if not, the smallest, which need the fewest statements.
  void simplify_settings() {
    if (best_.settings.target != "engine") return;
    const engine::Options usual;
    for (uint64_t engine::Options::*size :
         {&engine::Options::checkpoint_bytes, &engine::Options::segment_bytes}) {
      for (const uint64_t bytes : {usual.*size, uint64_t{1024}}) {
        Settings settings = best_.settings;
        settings.engine.*size = bytes;
        if (best_.settings.engine.*size != usual.*size) try_settings(settings);
      }
    }
    Settings settings = best_.settings;
    settings.threads = 1;
    try_settings(settings);
  }

  void simplify_crashes() {
    for (size_t g = 0; g < best_.scenario.size(); ++g) {
      const auto try_plan = [&](auto change) {
        if (g < best_.scenario.size()) try_change([&](Scenario& scenario) { change(scenario[g]); });
      };
      try_plan([](Plan& plan) { plan.injection.reset(); });
      try_plan([](Plan& plan) { plan.power_loss.reset(); });
      try_plan([](Plan& plan) { plan.stops = false; });
      try_plan([](Plan& plan) {
        if (plan.power_loss && !std::all_of(plan.power_loss->choices.begin(),
                                            plan.power_loss->choices.end(), std::logical_not())) {
          plan.power_loss->choices.clear();
        }
      });
    }
  }

  void use_one_connection() {
    if (best_.settings.has_lanes()) return;
    try_change([](Scenario& scenario) {
      for (Plan& plan : scenario) {
        for (Step& step : plan.steps) step.connection = "1";
      }
    });
  }

  void simplify_inserts() {
    for (size_t g = 0; g < best_.scenario.size(); ++g) {
      for (size_t i = 0; g < best_.scenario.size() && i < best_.scenario[g].steps.size(); ++i) {
        if (const std::optional<std::string> insert = as_insert(best_.scenario[g].steps[i])) {
          try_change([&](Scenario& scenario) { scenario[g].steps[i].sql = *insert; });
        }
        try_change([&](Scenario& scenario) {
          if (g >= scenario.size() || i >= scenario[g].steps.size()) return;
          std::string& sql = scenario[g].steps[i].sql;
          const size_t second_row = sql.find("), (");
          if (second_row != std::string::npos && sql.find(" ON DUP") == std::string::npos)
            sql.resize(second_row + 1);
        });
      }
    }
  }

  Image best_;
  const bool has_trace_ = !best_.trace.empty() && !faults::recording_obstacle();
  std::optional<Timeline> reproduced_;  // up to the crash of the best
  uint64_t tries_left_;
  const Deadline deadline_;
  std::unique_ptr<Harness> harness_;
};

}  // namespace

std::optional<Image> shrink(const Image& image, uint64_t max_tries, Deadline deadline) {
  if (image.scenario.empty()) fail(Error::Kind::input, "this image has no statements to shrink");
  refuse_foreign_steps(image);
  return Shrinker(image, max_tries, deadline).run();
}

std::string script_of(const Image& image) {
  std::vector<std::string> words = image.settings.flags();
  std::transform(words.begin(), words.end(), words.begin(), shell_quote);
  std::string script;
  if (image.settings.target == "engine")
    script = fmt::format("-- recount explore {}{}THIS_FILE\n", join(words, " "),
                         words.empty() ? "" : " ");
  if (image.settings.threads > 1)
    script += "-- It needs its connections to run at the same time, as they do in the image.\n";
  for (const Plan& plan : image.scenario) {
    for (const Step& step : plan.steps) {
      if (const auto file = LoadFile::read_by(step))
        script += fmt::format("-- First, in bash: {}\n", file->shell_command());
    }
  }
  return script + to_script(image.scenario);
}

}  // namespace recount::torture
