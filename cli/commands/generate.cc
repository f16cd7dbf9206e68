// The manual page and the completion for bash.

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "cli/commands/command.h"
#include "cli/output/terminal.h"

namespace recount::cli {
namespace {

std::string roff(std::string_view text) {
  std::string out = "\\&";
  for (const char c : text) {
    out += c == '-'    ? "\\-"
           : c == '\\' ? "\\e"
           : c == '\'' ? "\\(aq"
           : c == '`'  ? "\\(ga"
                       : std::string(1, c);
  }
  return out;
}

std::string manual_section(const Reference::Command& command) {
  std::string usage;
  std::string items;
  for (const Reference::Option& option : command.options) {
    if (option.names.empty()) usage += " " + option.shape;
    items += fmt::format(".TP\n\\fB{}\\fR{}\\fI{}\\fR\n{}\n", roff(join(option.names, ", ")),
                         option.names.empty() ? "" : " ", roff(option.shape), roff(option.help));
  }
  return fmt::format(
      ".SS \"recount {} [OPTIONS]{}\"\n{}.\n{}.PP\nExample:\n.RS\n.EX\n{}\n.EE\n.RE\n",
      command.name, roff(usage), roff(command.description), items, roff(command.example));
}

std::string manual_page(const Reference& reference) {
  std::string page = fmt::format(
      ".TH RECOUNT 1 \"\" \"recount {}\"\n.ad l\n.SH NAME\nrecount \\- crash\\-recovery fault "
      "injection\n"
      ".SH SYNOPSIS\n\\fBrecount\\fR \\fICOMMAND\\fR [\\fIOPTIONS\\fR]\n.SH DESCRIPTION\n{}\n.SH "
      "COMMANDS\n",
      reference.version, roff(reference.description));
  for (const Reference::Command& command : reference.commands) page += manual_section(command);
  return page + fmt::format(
                    ".SH \"EXIT STATUS\"\n{}\n.SH ENVIRONMENT\n.TP\n.B TMPDIR\nWhere scratch space "
                    "goes, in place of /dev/shm.\n"
                    ".TP\n.B NO_COLOR\nTurns colour off.\n.SH \"SEE ALSO\"\nThe manual, in "
                    "share/doc/recount.\n",
                    roff(reference.exit_statuses));
}

// Shell text that gives the words for an option's value; nothing if that is a file's name.
std::optional<std::string> choices_of(const Reference::Option& option) {
  const std::string name = option.names.empty() ? "" : option.names.back();
  if (name == "--bug" || name == "--point")
    return fmt::format("$(\"$1\" list {}s | cut -d' ' -f1)", name.substr(2));
  if (option.shape == "N" || option.shape == "TIME") return "";
  if (option.shape.find('|') == std::string::npos || to_lower(option.shape) != option.shape)
    return std::nullopt;
  return join(split(option.shape, '|'), " ");
}

std::string completion_case(const Reference::Command& command) {
  std::vector<std::string> names;
  std::string values;
  std::string positional = "return";
  for (const Reference::Option& option : command.options) {
    names.insert(names.end(), option.names.begin(), option.names.end());
    const std::optional<std::string> choices = choices_of(option);
    const std::string action = !choices           ? "return"
                               : choices->empty() ? "words="
                                                  : fmt::format("words=\"{}\"", *choices);
    if (option.names.empty()) {
      positional = action;
    } else if (!option.shape.empty()) {
      values += fmt::format("        {}:*) {} ;;\n", join(option.names, ":* | "), action);
    }
  }
  return fmt::format(
      "    {})\n      case $previous:$current in\n{}        *:-*) words=\"{}\" ;;\n        *) {} "
      ";;\n      esac\n      ;;\n",
      command.name, values, join(names, " "), positional);
}

// Where the function returns early, bash completes the names of files.
std::string bash_completion(const Reference& reference) {
  std::string cases;
  std::string commands;
  for (const Reference::Command& command : reference.commands) {
    cases += completion_case(command);
    commands += command.name + " ";
  }
  return fmt::format(R"bash(# shellcheck shell=bash
_recount() {{
  local current=${{COMP_WORDS[COMP_CWORD]}} previous=${{COMP_WORDS[COMP_CWORD - 1]}} command=${{COMP_WORDS[1]}} words
  [[ $current != = ]] || current=
  [[ $previous != = ]] || previous=${{COMP_WORDS[COMP_CWORD - 2]}}
  ((COMP_CWORD > 1)) || command=
  case $command in
{}    *) words="{}--help --version" ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -o default -F _recount recount
)bash",
                     cases, commands);
}

struct GenerateOptions {
  std::string topic;

  void declare(OptionList& list) { list.positional("man|bash-completion", topic, "What to print"); }

  Status run(const CommandLine& line) const {
    if (topic != "man" && topic != "bash-completion") {
      fail_unknown("topic", topic, {"man", "bash-completion"});
    }
    print(topic == "man" ? manual_page(line.reference()) : bash_completion(line.reference()));
    return kHeld;
  }
};

}  // namespace

Command generate_command() {
  return make_command<GenerateOptions>("generate",
                                       "Print the manual page, or the completion for bash",
                                       "source <(recount generate bash-completion)");
}

}  // namespace recount::cli
