// Makes a failing scenario smaller, by trying one change after another and keeping each that still
// fails. Large changes come first, since a try costs the same whatever it removes. It goes round
// until a whole round has gained nothing.
//
// It knows nothing of what a step says, of how a scenario is run, or of what failing means. A
// subject supplies that.

#pragma once

#include <functional>

#include "torture/harness/plan.h"

namespace recount::torture {

class Reducer {
 public:
  explicit Reducer(Scenario failing) : best_(std::move(failing)) {}
  virtual ~Reducer() = default;

  void run();
  const Scenario& best() const { return best_; }

 protected:
  // Each keeps the result if it fails, and says whether it did.
  bool try_change(const std::function<void(Scenario&)>& change);
  bool try_scenario(const Scenario& scenario);  // even if it is the best already

 private:
  // If the scenario fails, returns it as far as it ran until then. May throw to end the reduction.
  virtual std::optional<Scenario> reproduce(const Scenario& scenario) = 0;
  virtual size_t size_of(const Scenario& scenario) const = 0;
  // Texts that are like the step's and smaller, the boldest first.
  virtual std::vector<std::string> smaller_forms_of(const Step& step) const = 0;
  virtual bool sets_up(const Step& step) const = 0;  // so later generations are likely to need it
  virtual bool ends_generation(const Step& step) const = 0;  // or may, as by arming a fault point
  virtual bool needs_connections() const = 0;
  virtual void simplify_settings() = 0;

  size_t step_count(size_t generation) const {
    return generation < best_.size() ? best_[generation].steps.size() : 0;
  }
  void drop_generations();
  void drop_steps();
  void simplify_crashes();
  void use_one_connection();
  bool simplify_step(size_t generation, size_t index);

  Scenario best_;
};

}  // namespace recount::torture
