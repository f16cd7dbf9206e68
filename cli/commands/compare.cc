#include <algorithm>

#include "base/text.h"
#include "cli/commands/check_script.h"
#include "cli/commands/command.h"
#include "cli/commands/user_sql.h"
#include "cli/output/replies.h"
#include "cli/output/terminal.h"
#include "engine/policy.h"

namespace recount::cli {
namespace {

using Answer = std::vector<std::string>;

// One column for each policy. An answer that differs from the first policy's is starred.
std::vector<Cells> side_by_side(const std::vector<Answer>& answers) {
  std::vector<Cells> rows(1, Cells(1));
  size_t height = 1;
  for (size_t i = 0; i < answers.size(); ++i) {
    rows[0].push_back(std::string(engine::all_policies()[i].name) +
                      (answers[i] == answers[0] ? "" : " *"));
    height = std::max(height, answers[i].size());
  }
  for (size_t line = 0; line < height; ++line) {
    Cells& row = rows.emplace_back(1);
    for (const Answer& answer : answers) {
      const std::string none = line == 0 ? "ok" : "";
      row.push_back(line < answer.size()
                        ? printable(abridged(join(split(answer[line], '\t'), " | "), 40))
                        : none);
    }
  }
  return rows;
}

struct CompareOptions {
  std::string path;
  engine::Options engine;

  void declare(OptionList& list) {
    list.positional("SCRIPT", path, "A file of SQL, or - for standard input");
    add_engine_options(list, engine, false);
  }

  Status run(const CommandLine& /*line*/) const {
    const std::vector<sql::ScriptStatement> script = sql::split_script(read_script(path, {}));
    if (script.empty()) fail(Error::Kind::input, "{} holds no statement", path);
    catch_interrupts();
    std::vector<std::vector<Answer>> answers(script.size());
    for (const engine::Policy& policy : engine::all_policies()) {
      torture::Settings settings{.engine = engine};
      settings.engine.policy = policy.name;
      torture::ScriptRunner runner(settings, "", torture::loses_power(script));
      for (size_t i = 0; i < script.size(); ++i)
        answers[i].push_back(answer_lines(execute_at_line(runner, script[i])));
      runner.finish();
    }
    size_t differing = 0;
    for (size_t i = 0; i < script.size(); ++i) {
      const std::vector<Answer>& all = answers[i];
      const bool differs = std::any_of(all.begin(), all.end(),
                                       [&](const Answer& answer) { return answer != all[0]; });
      differing += differs ? 1 : 0;
      print(fmt::format("{} {};\n", differs ? coloured("*", Colour::yellow) : " ",
                        printable(abridged(script[i].text, 96))));
      if (differs || !all[0].empty()) print(align(side_by_side(all), "") + "\n");
    }
    print(differing == 0
              ? "All policies agree.\n"
              : fmt::format("The policies differ at {} (*).\n", counted(differing, "statement")));
    return kHeld;
  }
};

}  // namespace

Command compare_command() {
  return make_command<CompareOptions>("compare", "Show a script's answers under each policy",
                                      "recount compare examples/restart.sql");
}

}  // namespace recount::cli
