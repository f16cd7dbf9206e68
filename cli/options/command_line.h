#pragma once

#include <optional>
#include <string>

#include "cli/options/option_list.h"

namespace recount::cli {

// A command and the values of its options, those from --config included.
class CommandLine {
 public:
  // `words` leave out the program's name. The result refers to `reference`.
  static CommandLine parse(const Reference& reference, Words words);

  // The help or the version, if that is all that was asked for.
  const std::optional<std::string>& answer() const { return answer_; }
  const std::string& command() const { return command_; }
  const Reference& reference() const { return *reference_; }

  // `Options` is the command's struct, which has declare(OptionList&).
  template <class Options>
  Options read() const {
    Options options;
    OptionList list;
    options.declare(list);
    list.apply(values_);
    return options;
  }

  bool has(const std::string& option) const { return values_.contains(option); }
  // Not just in the --config file, which may be shared with runs that it does not all apply to.
  bool was_typed(const std::string& option) const;
  std::string last_value(const std::string& option) const;  // empty if it is not given
  Words values(const std::string& option) const;
  bool has_program_from_file() const { return has_program_from_file_; }

  // On values that another has replaced, and on what a --config file has to no purpose.
  const Words& notes() const { return notes_; }

  // With these options before its own, which therefore win.
  CommandLine with_defaults(const Words& options) const;

 private:
  void take_values(Words words);
  void take_config_files(Words words);

  const Reference* reference_ = nullptr;
  Words typed_;
  std::optional<std::string> answer_;
  std::string command_;
  OptionValues values_;
  Words notes_;
  bool has_program_from_file_ = false;
};

// --help and --config, and then those that the struct declares.
std::vector<Reference::Option> with_common_options(const OptionList& own);

}  // namespace recount::cli
