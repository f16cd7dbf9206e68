// A driver's words of hello, a script, and then the driver's answers to that script, line by line.
// The oracle gives a verdict on whatever is accepted.

#include "tests/fuzz/fuzzer.h"
#include "torture/stores/oracle/store_oracle.h"
#include "torture/stores/run/store_script.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  using namespace torture::stores;  // NOLINT(google-build-using-namespace)
  std::vector<std::string> parts = parts_of(input);
  parts.resize(3);
  const Promise promise = Promise::of(parts[0]);
  const Script script = Script::parse(parts[1]);
  script.refuse_what_is_not_in({.words = "batch sync compact next", .max_value_bytes = 10'000});
  const std::vector<std::string> lines = split(parts[2], '\n');
  auto line = lines.begin();
  Oracle oracle(promise, false);
  const auto ask = [&](const Request& request, Request::Kind answered_as) {
    Answer answer;
    while (line != lines.end() && !answer.read(answered_as, *line++)) continue;
    oracle.note(shared({.call = Call::of(request)}));
    oracle.note(shared({.answer = answer}));
  };
  for (const torture::Plan& plan : script.scenario) {
    ask({Request::Kind::open}, Request::Kind::scan);
    for (const torture::Step& step : plan.steps) {
      const Request request = Request::parse(step.text);
      require(request.text() == step.text, "a request is read as it was written");
      ask(request, request.kind);
    }
    oracle.note(shared({.crash = torture::Crash{.power = plan.kill_cuts_power}}));
  }
}

}  // namespace recount::fuzz
