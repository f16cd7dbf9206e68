#include "torture/stores/oracle/answers.h"

#include <algorithm>

namespace recount::torture::stores {
namespace {

constexpr size_t kDigitsShown = 12;
constexpr size_t kMaxTextCharacters = 1000;

std::string_view take_word(std::string_view& rest) {
  const std::string_view word = rest.substr(0, rest.find(' '));
  rest.remove_prefix(std::min(rest.size(), word.size() + 1));
  return word;
}

std::string hex_of_answer(std::string_view word) {
  if (std::optional<std::string> hex = hex_in(trim(word))) return std::move(*hex);
  throw BrokenProtocol(
      fmt::format("'{}' is not pairs of hexadecimal digits, or -", abridged(word, 30)));
}

std::string_view answers_to(Request::Kind request) {
  switch (request) {
    case Request::Kind::get: return "`= ok VALUE` or `= none`";
    case Request::Kind::scan: return "`= row KEY VALUE` for each key, and then `= ok`";
    case Request::Kind::next: return "`= ok ID`, with a decimal id below 2^64";
    default: return "`= ok`";
  }
}

std::string_view when_kept(Promise::KeptBy kept_by) {
  return kept_by == Promise::KeptBy::write ? "once it is answered"
                                           : "once a later sync is answered";
}

}  // namespace

Value Value::of(std::string_view hex) {
  return {hex.size() / 2, checksum(hex), std::string(hex.substr(0, kDigitsShown))};
}

std::string Value::describe() const {
  if (size_bytes == 0) return "an empty value";
  if (2 * size_bytes == start.size()) return "the value " + start;
  return fmt::format("a value of {} that starts {}", counted(size_bytes, "byte"), start);
}

bool Answer::read(Request::Kind request, std::string_view line) {
  const std::string_view word = take_word(line);
  if (word == "error" || (word == "ok" && request == Request::Kind::hello)) {
    kind = word == "error" ? Kind::error : Kind::ok;
    text = first_characters(trim(line), kMaxTextCharacters);
    return true;
  }
  // A damaged store may well show an empty key, which is then for the oracle to judge.
  if (word == "row" && request == Request::Kind::scan && line.find(' ') != std::string_view::npos) {
    std::string key = hex_of_answer(take_word(line));
    const size_t before = rows.size();
    const auto row = rows.emplace_hint(rows.end(), std::move(key), Value::of(hex_of_answer(line)));
    if (rows.size() == before) repeated_key = row->first;
    return false;
  }
  line = trim(line);
  if (request == Request::Kind::get) {
    if (word == "ok" && !line.empty()) value = Value::of(hex_of_answer(line));
    if (value || (word == "none" && line.empty())) return true;
  } else if (request == Request::Kind::next) {
    if (word == "ok" && (id = parse_unsigned(line))) return true;
  } else if (word == "ok" && line.empty()) {
    return true;
  }
  throw BrokenProtocol(fmt::format("the answer to `{}` is {}", name_in(Request::kNames, request),
                                   answers_to(request)));
}

Promise Promise::of(const std::string& words) {
  constexpr auto kKeptByNames = std::to_array<Named<KeptBy>>(
      {{KeptBy::write, "write"}, {KeptBy::sync, "sync"}, {KeptBy::never, "never"}});
  Promise promise{.words = words};
  for (const std::string_view word : words_in(words)) {
    const std::string_view name = word.substr(0, word.find('='));
    const std::string_view given = word.substr(std::min(word.size(), name.size() + 1));
    try {
      if (name == "kill") promise.kill = find_named("value", given, kKeptByNames).value;
      if (name == "power") promise.power = find_named("value", given, kKeptByNames).value;
      if (name == "max-key") promise.max_key_bytes = parse_number(given, 1, UINT64_MAX);
      if (name == "max-value") promise.max_value_bytes = parse_number(given, 0, UINT64_MAX);
    } catch (const Error& error) {
      throw BrokenProtocol(error.within(name).what());
    }
    promise.is_ordered |= word == "ordered";
    promise.has_checksums |= word == "checksums";
  }
  promise.power = std::max(promise.power, promise.kill);  // a power loss kills too
  if ((promise.kill == KeptBy::sync || promise.power == KeptBy::sync) &&
      !promise.takes(Request::Kind::sync))
    throw BrokenProtocol("its promise depends on `sync`, so hello has to have that word too");
  return promise;
}

bool Promise::takes(Request::Kind request) const {
  using enum Request::Kind;
  if (!keeps_keys && request >= put && request <= scan) return false;
  const std::vector<std::string_view> all = words_in(words);
  return (request != batch && request < sync) ||
         std::count(all.begin(), all.end(), name_in(Request::kNames, request)) > 0;
}

std::string Promise::describe() const {
  return fmt::format(
      "The store opens after any crash, and holds only what was written. "
      "A write survives a kill {}. {}{}{}",
      kill == KeptBy::never ? "once the store is closed" : when_kept(kill),
      power == KeptBy::never ? "No write has to survive a power loss."
                             : fmt::format("It survives a power loss {}.", when_kept(power)),
      takes(Request::Kind::batch) ? " A batch is there wholly or not at all." : "",
      is_ordered ? " A crash loses only the latest writes." : "");
}

}  // namespace recount::torture::stores
