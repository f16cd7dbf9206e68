#include "torture/sql/findings/reduction.h"

#include <algorithm>
#include <set>

#include "torture/sql/findings/smaller_forms.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

constexpr uint64_t kSmallestLogBytes = 1024;

std::vector<std::string> tables_in(const Words& words) {
  std::vector<std::string> names;
  for (size_t at = 1; at < words.size() && !words[0].is("ROLLBACK"); ++at) {
    if (words[at].is_name() && words[at - 1].is_one_of({"TABLE", "INTO", "FROM", "UPDATE", "LIKE",
                                                        "TO", "OF", "SEQUENCE"}))
      names.push_back(words[at].unquoted());
  }
  return names;
}

// Keeps the steps that name the table, or one that DDL has tied to it, as a rename or a default
// does.
void drop_other_tables(Scenario& scenario, const std::string& table, Grammar grammar,
                       bool keeps_unnamed) {
  std::set<std::string> names{table};
  const auto is_about_it = [&](const Words& words) {
    return std::any_of(names.begin(), names.end(),
                       [&](const std::string& name) { return mentions(words, name); });
  };
  for (size_t before = 0; std::exchange(before, names.size()) < names.size();) {
    for (const Plan& plan : scenario) {
      for (const Step& step : plan.steps) {
        const Words words = words_of(step.text, grammar);
        if (!is_about_it(words) || !words[0].is_one_of({"CREATE", "ALTER", "RENAME"})) continue;
        for (std::string& name : tables_in(words)) names.insert(std::move(name));
      }
    }
  }
  for (Plan& plan : scenario) {
    std::erase_if(plan.steps, [&](const Step& step) {
      const Words words = words_of(step.text, grammar);
      return !is_about_it(words) && (!keeps_unnamed || !tables_in(words).empty());
    });
  }
}

class Reducer {
 public:
  Reducer(Experiment failing, const Reproduce& reproduce)
      : best_(std::move(failing)), reproduce_(reproduce) {}

  Experiment run(const std::string& table) {
    if (best_.settings.is_witnessed) {
      simplify_settings();
      // A plain kill needs no recorder, so all later tries are quicker.
      try_change([](Scenario& scenario) {
        for (Plan& plan : scenario) {
          plan.stops &= !plan.power_loss && !plan.killed_after_call;
          plan.power_loss.reset();
          plan.killed_after_call.reset();
        }
      });
      keep_to_table(table);
    }
    for (size_t before = SIZE_MAX; size() < before || std::exchange(has_simplified_, false);) {
      before = size();
      drop_generations();
      drop_steps();
      simplify_settings();
      simplify_crashes();
      use_one_connection();
      simplify_statements();
    }
    return std::move(best_);
  }

 private:
  size_t size() const { return to_script(best_.scenario).size(); }
  size_t step_count(size_t generation) const {
    return generation < best_.scenario.size() ? best_.scenario[generation].steps.size() : 0;
  }

  bool try_experiment(const Experiment& experiment) {
    if (encode(experiment.scenario) == encode(best_.scenario) &&
        encode(experiment.settings) == encode(best_.settings)) {
      return false;
    }
    std::optional<Experiment> failure = reproduce_(experiment);
    if (failure) best_ = std::move(*failure);
    return failure.has_value();
  }

  template <class Change>
  bool try_change(Change change) {
    Experiment changed = best_;
    change(changed.scenario);
    return try_experiment(changed);
  }

  template <class Change>
  void try_settings(Change change) {
    Experiment changed = best_;
    change(changed.settings);
    try_experiment(changed);
  }

  // A try on a server takes seconds, and most of its statements are about other tables.
  void keep_to_table(const std::string& table) {
    if (table.empty()) return;
    for (const bool keeps_unnamed : {false, true}) {
      if (try_change([&](Scenario& scenario) {
            drop_other_tables(scenario, table, best_.settings.kind().grammar, keeps_unnamed);
          }))
        return;
    }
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
                           return only_tables ? creates_table(step) : !kill_point_of(step);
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
      for (size_t stretch = (step_count(g) + 1) / 2; stretch > 0; stretch /= 2) {
        for (size_t end = step_count(g); end > 0;
             end = std::min(step_count(g), end - std::min(end, stretch))) {
          try_change([&](Scenario& scenario) {
            std::vector<Step>& steps = scenario[g].steps;
            steps.erase(steps.begin() + static_cast<ptrdiff_t>(end - std::min(end, stretch)),
                        steps.begin() + static_cast<ptrdiff_t>(end));
          });
        }
      }
    }
  }

  // The usual sizes if they will do; if not, the smallest, which need the fewest statements.
  void simplify_settings() {
    if (!best_.settings.kind().is_built_in) {
      if (best_.settings.is_witnessed)
        try_settings([](Settings& settings) { settings.threads = 1; });
      return;
    }
    const engine::Options usual;
    for (uint64_t engine::Options::*size :
         {&engine::Options::checkpoint_bytes, &engine::Options::segment_bytes}) {
      for (const uint64_t bytes : {usual.*size, kSmallestLogBytes}) {
        if (best_.settings.engine.*size != usual.*size)
          try_settings([&](Settings& settings) { settings.engine.*size = bytes; });
      }
    }
    try_settings([](Settings& settings) { settings.threads = 1; });
  }

  void simplify_crashes() {
    for (size_t g = 0; g < best_.scenario.size(); ++g) {
      const auto try_plan = [&](auto change) {
        if (g < best_.scenario.size()) try_change([&](Scenario& scenario) { change(scenario[g]); });
      };
      try_plan([](Plan& plan) { plan.injection.reset(); });
      try_plan([](Plan& plan) { plan.power_loss.reset(); });
      try_plan([](Plan& plan) { plan.killed_after_call.reset(); });
      try_plan([](Plan& plan) { plan.stops = false; });
      try_plan([](Plan& plan) {
        if (plan.power_loss && !plan.power_loss->loses_everything())
          plan.power_loss->choices.clear();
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

  // From the end, since a table can lose a column only once no statement names it.
  void simplify_statements() {
    for (size_t g = best_.scenario.size(); g-- > 0;) {
      for (size_t i = step_count(g); i-- > 0;) simplify_statement(g, i);
    }
  }

  // After a success it goes on at the same place: forms like those before it have just failed.
  void simplify_statement(size_t generation, size_t index) {
    std::vector<std::string> forms;
    const auto look = [&] {
      forms.clear();
      // They are written in the engine's SQL.
      if (index < step_count(generation) &&
          (best_.settings.kind().grammar == Grammar::mysql || !best_.settings.is_witnessed))
        forms = smaller_forms(best_.scenario[generation].steps[index]);
    };
    look();
    for (size_t form = 0; form < forms.size();) {
      if (try_change(
              [&](Scenario& scenario) { scenario[generation].steps[index].text = forms[form]; })) {
        has_simplified_ = true;
        look();
      } else {
        ++form;
      }
    }
  }

  Experiment best_;
  const Reproduce& reproduce_;
  bool has_simplified_ = false;  // a statement, which need not have made the script shorter
};

}  // namespace

Experiment reduce(Experiment failing, const Reproduce& reproduce, const std::string& table) {
  return Reducer(std::move(failing), reproduce).run(table);
}

}  // namespace recount::torture
