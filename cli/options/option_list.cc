#include "cli/options/option_list.h"

#include <algorithm>

#include "base/error.h"

namespace recount::cli {

OptionList& OptionList::add(Reference::Option option, Setter set) {
  described_.push_back(std::move(option));
  setters_.push_back(std::move(set));
  return *this;
}

OptionList& OptionList::value(const std::string& name, const std::string& shape,
                              const std::string& help, Setter set, Count count) {
  return add({split(name, ','), shape, help, count == Count::many}, std::move(set));
}

OptionList& OptionList::choice(const std::string& name, const Words& choices,
                               const std::string& help, Setter set, Count count) {
  constexpr size_t kMaxInHelp = 7;
  const auto set_if_valid = [choices, set = std::move(set)](const std::string& given) {
    if (std::count(choices.begin(), choices.end(), given) == 0)
      fail_unknown("value", given, choices);
    set(given);
  };
  return value(name, choices.size() <= kMaxInHelp ? join(choices, "|") : "NAME", help, set_if_valid,
               count);
}

OptionList& OptionList::flag(const std::string& name, bool& target, const std::string& help) {
  return value(name, "", help, [&target](const std::string& /*given*/) { target = true; });
}

OptionList& OptionList::text(const std::string& name, const std::string& shape, std::string& target,
                             const std::string& help) {
  return value(name, shape, help, [&target](const std::string& given) { target = given; });
}

OptionList& OptionList::positional(const std::string& name, std::string& target,
                                   const std::string& help, Need need) {
  return add({.shape = name, .help = help, .is_required = need == Need::required},
             [&target](const std::string& given) { target = given; });
}

OptionList& OptionList::positionals(const std::string& name, Words& target,
                                    const std::string& help) {
  return add({.shape = name, .help = help, .repeats = true, .is_required = true},
             [&target](const std::string& given) { target.push_back(given); });
}

OptionList& OptionList::command(const std::string& name, Words& target, const std::string& help,
                                const std::string& only_with) {
  return add({.shape = name,
              .help = help,
              .repeats = true,
              .follows_dashes = true,
              .only_with = only_with},
             [&target](const std::string& given) { target.push_back(given); });
}

void OptionList::apply(const OptionValues& values) const {
  for (size_t i = 0; i < described_.size(); ++i) {
    const auto found = values.find(described_[i].key());
    if (found == values.end()) continue;
    const Words& given = found->second;
    try {
      std::for_each(described_[i].repeats ? given.begin() : given.end() - 1, given.end(),
                    setters_[i]);
    } catch (const Error& error) {
      fail(Error::Kind::input, "{}: {}", found->first, error.what());
    }
  }
}

}  // namespace recount::cli
