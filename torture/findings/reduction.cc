#include "torture/findings/reduction.h"

#include <algorithm>

namespace recount::torture {

// A simpler step need not make the scenario any shorter, and may still let more go.
void Reducer::run() {
  for (bool has_gained = true; has_gained;) {
    const size_t before = size_of(best_);
    drop_generations();
    drop_steps();
    simplify_settings();
    simplify_crashes();
    if (!needs_connections()) use_one_connection();
    has_gained = false;
    // From the end, since a step can lose a part only once no later one needs it.
    for (size_t g = best_.size(); g-- > 0;) {
      for (size_t i = step_count(g); i-- > 0;) has_gained |= simplify_step(g, i);
    }
    has_gained |= size_of(best_) < before;
  }
}

bool Reducer::try_scenario(const Scenario& scenario) {
  std::optional<Scenario> failure = reproduce(scenario);
  if (failure) best_ = std::move(*failure);
  return failure.has_value();
}

bool Reducer::try_change(const std::function<void(Scenario&)>& change) {
  Scenario changed = best_;
  change(changed);
  return encode(changed) != encode(best_) && try_scenario(changed);
}

// Without the generations before one, or without the crash between two.
void Reducer::drop_generations() {
  for (size_t g = best_.size() - 1; g > 0; g = std::min(g, best_.size()) - 1) {
    const auto join_with = [this, g](bool only_set_up) {
      return [=, this](Scenario& scenario) {
        const size_t first = only_set_up ? 0 : g - 1;
        std::vector<Step> steps;
        for (size_t i = first; i < g; ++i) {
          std::copy_if(scenario[i].steps.begin(), scenario[i].steps.end(),
                       std::back_inserter(steps), [&](const Step& step) {
                         return only_set_up ? sets_up(step) : !ends_generation(step);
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
void Reducer::drop_steps() {
  for (size_t g = best_.size(); g-- > 0;) {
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

void Reducer::simplify_crashes() {
  for (size_t g = 0; g < best_.size(); ++g) {
    const auto try_plan = [&](auto change) {
      if (g < best_.size()) try_change([&](Scenario& scenario) { change(scenario[g]); });
    };
    try_plan([](Plan& plan) { plan.injection.reset(); });
    try_plan([](Plan& plan) { plan.power_loss.reset(); });
    try_plan([](Plan& plan) { plan.killed_after_call.reset(); });
    try_plan([](Plan& plan) { plan.event.reset(); });
    try_plan([](Plan& plan) { plan.stops = false; });
    try_plan([](Plan& plan) {
      if (plan.power_loss && !plan.power_loss->loses_everything()) plan.power_loss->choices.clear();
    });
  }
}

void Reducer::use_one_connection() {
  try_change([](Scenario& scenario) {
    for (Plan& plan : scenario) {
      for (Step& step : plan.steps) step.connection = "1";
    }
  });
}

// After a success it goes on at the same place: forms like those before it have just failed.
bool Reducer::simplify_step(size_t generation, size_t index) {
  const auto forms_now = [&] {
    return index < step_count(generation) ? smaller_forms_of(best_[generation].steps[index])
                                          : std::vector<std::string>();
  };
  bool has_simplified = false;
  std::vector<std::string> forms = forms_now();
  for (size_t form = 0; form < forms.size();) {
    if (try_change(
            [&](Scenario& scenario) { scenario[generation].steps[index].text = forms[form]; })) {
      has_simplified = true;
      forms = forms_now();
    } else {
      ++form;
    }
  }
  return has_simplified;
}

}  // namespace recount::torture
