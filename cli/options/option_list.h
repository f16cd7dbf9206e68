// How a command declares its options. Each is described once, with the member that it sets; the
// help, the manual page, the completion and --config all follow from that.
//
// Values are checked here, so that every message is one line that names the option and says what
// would do.

#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/text.h"

namespace recount::cli {

// The definitions of the command line as plain data, for all that is made from them.
struct Reference {
  struct Option {
    std::vector<std::string> names;  // "-e", "--execute"; none for a positional one
    std::string shape;               // "N", "kill|power|both"; empty for a flag
    std::string help;
    bool repeats = false;
    bool is_required = false;
    bool follows_dashes = false;
    std::string only_with;  // without this flag, -- only ends the options

    const std::string& key() const { return names.empty() ? shape : names.back(); }
  };

  struct Command {
    std::string name;
    std::string description;
    std::string example;
    std::vector<Option> options;
  };

  std::string version;
  std::string description;
  std::string exit_statuses;
  std::vector<Command> commands;
};

using Words = std::vector<std::string>;

// What was given for each option, by its key.
using OptionValues = std::map<std::string, Words>;

template <class Rows>
Words names_of(const Rows& rows) {
  Words names;
  for (const auto& row : rows) names.emplace_back(row.name);
  return names;
}

// `name` is "--seed", or "-v,--verbose".
class OptionList {
 public:
  using Setter = std::function<void(const std::string&)>;
  // An option of `one` that is given twice takes its last value, with a note.
  enum class Count : uint8_t { one, many };
  enum class Need : uint8_t { required, optional };

  OptionList& value(const std::string& name, const std::string& shape, const std::string& help,
                    Setter set, Count count = Count::one);
  OptionList& choice(const std::string& name, const Words& choices, const std::string& help,
                     Setter set, Count count = Count::one);
  OptionList& flag(const std::string& name, bool& target, const std::string& help);
  OptionList& text(const std::string& name, const std::string& shape, std::string& target,
                   const std::string& help);

  template <class Number>
  OptionList& number(const std::string& name, Number& target, uint64_t low, uint64_t high,
                     const std::string& help) {
    return value(name, "N", help, [&target, low, high](const std::string& given) {
      target = static_cast<Number>(parse_number(given, low, high));
    });
  }

  OptionList& positional(const std::string& name, std::string& target, const std::string& help,
                         Need need = Need::required);
  OptionList& positionals(const std::string& name, Words& target, const std::string& help);
  // All that follows --, whatever it looks like.
  OptionList& command(const std::string& name, Words& target, const std::string& help,
                      const std::string& only_with = "");

  const std::vector<Reference::Option>& described() const { return described_; }
  void apply(const OptionValues& values) const;

 private:
  OptionList& add(Reference::Option option, Setter set);

  std::vector<Reference::Option> described_;
  std::vector<Setter> setters_;
};

}  // namespace recount::cli
