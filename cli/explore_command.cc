#include "cli/results.h"
#include "cli/terminal.h"
#include "torture/search/script_search.h"

namespace recount::cli {

Status run_explore(const Arguments& arguments) {
  const std::vector<sql::ScriptStatement> script = sql::split_script(read_script(arguments.path));
  if (script.empty()) fail(Error::Kind::input, "{} holds no statement", arguments.path);
  return publish(arguments, explore(prepare_campaign(arguments), script));
}

}  // namespace recount::cli
