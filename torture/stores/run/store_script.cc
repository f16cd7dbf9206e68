#include "torture/stores/run/store_script.h"

#include <algorithm>

#include "base/encoding.h"

namespace recount::torture::stores {
namespace {

// Those that say something, each with single spaces, and without a comment or a closing semicolon.
std::vector<Script::Line> lines_of(std::string_view text, std::optional<uint64_t>& seed) {
  std::vector<Script::Line> lines;
  uint64_t number = 0;
  for (const std::string& whole : split(text, '\n')) {
    ++number;
    const std::vector<std::string_view> all = words_in(whole);
    if (all.size() == 3 && all[0] == "#" && all[1] == "seed" && parse_unsigned(all[2]))
      seed = parse_unsigned(all[2]);
    std::string_view said =
        trim(std::string_view(whole).substr(0, std::min(whole.find('#'), whole.find("--"))));
    if (said.ends_with(';')) said.remove_suffix(1);
    const std::vector<std::string_view> words = words_in(said);
    if (!words.empty()) lines.push_back({number, join({words.begin(), words.end()}, " ")});
  }
  return lines;
}

// Whether the line ends the plan.
bool take_ending(const std::string& line, Plan& plan) {
  const std::string words = to_upper(line);
  if (words != "RESTART" && words != "CRASH" && words != "CRASH POWER") {
    if (!words.starts_with("CRASH") && !words.starts_with("RESTART")) return false;
    fail(Error::Kind::input, "write RESTART, CRASH or CRASH POWER");
  }
  plan.stops = words == "RESTART";
  plan.kill_cuts_power = words == "CRASH POWER";
  return true;
}

// Moves `index` to its last line.
Request take_request(const std::vector<Script::Line>& lines, size_t& index) {
  std::string text = lines[index].text;
  const size_t count =
      to_lower(text).starts_with("batch ") ? parse_unsigned(text.substr(6)).value_or(0) : 0;
  for (size_t taken = 0; taken < count && index + 1 < lines.size(); ++taken)
    text.append("\n").append(lines[++index].text);
  if (has_no_break_space(text)) fail(Error::Kind::input, "{}", kNoBreakSpaceAdvice);
  if (const std::string verb = to_lower(words_in(text).front());
      verb == "hello" || verb == "open" || verb == "close")
    fail(Error::Kind::input, "recount sends `{}` itself; RESTART closes the store and opens it",
         verb);
  return Request::parse(text);
}

void refuse_unfit(const Request& request, const Promise& promise) {
  if (!promise.takes(request.kind))
    fail(Error::Kind::input, "the driver does not say that it takes `{}`", request.name());
  for (const auto& [key, value] : request.items) {
    if (key.size() / 2 > promise.max_key_bytes)
      fail(Error::Kind::input, "a key is longer than max-key={}", promise.max_key_bytes);
    if (value && size_of_value(*value) > promise.max_value_bytes)
      fail(Error::Kind::input, "a value is longer than max-value={}", promise.max_value_bytes);
  }
}

template <class Work>
void at_line(uint64_t number, Work work) {
  try {
    work();
  } catch (const Error& error) {
    throw error.within(fmt::format("line {}", number));
  }
}

}  // namespace

Script Script::parse(std::string_view text) {
  Script script{.scenario = {Plan()}};
  const std::vector<Line> lines = lines_of(text, script.seed);
  for (size_t index = 0; index < lines.size(); ++index) {
    script.lines.push_back(lines[index]);
    at_line(lines[index].number, [&] {
      if (take_ending(lines[index].text, script.scenario.back())) {
        script.scenario.emplace_back();
      } else {
        script.scenario.back().steps.push_back({.text = take_request(lines, index).text()});
      }
    });
  }
  return script;
}

void Script::refuse_what_is_not_in(const Promise& promise) const {
  size_t index = 0;
  for (const Plan& plan : scenario) {
    for (const Step& step : plan.steps)
      at_line(lines[index++].number, [&] { refuse_unfit(Request::parse(step.text), promise); });
    ++index;
  }
}

std::string to_script(const Scenario& scenario, uint64_t seed) {
  std::string script = fmt::format("# seed {}\n", seed);
  for (const Plan& plan : scenario) {
    for (const Step& step : plan.steps) script.append(step.text).append("\n");
    script += plan.stops ? "RESTART\n" : plan.power_loss ? "CRASH POWER\n" : "CRASH\n";
  }
  return script;
}

size_t count_requests(const Scenario& scenario) {
  size_t count = 0;
  for (const Plan& plan : scenario) count += plan.steps.size();
  return count;
}

}  // namespace recount::torture::stores
