// A dump or a script for a real server, in each grammar: cut into statements, and those into words.

#include "tests/fuzz/fuzzer.h"
#include "torture/sql/targets/catalog.h"
#include "torture/sql/workload/constraints.h"
#include "torture/sql/workload/known_statements.h"
#include "torture/sql/workload/outline.h"
#include "torture/sql/workload/server_script.h"
#include "torture/sql/workload/words.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  attempt([&] { torture::decompress(input, "the input"); });
  for (const char* target : {"engine", "postgres", "sqlite"}) {
    const torture::ClientSyntax syntax = torture::kind_of_target(target).syntax();
    const torture::Grammar grammar = syntax.grammar;
    attempt([&] {
      size_t line = 0;
      for (const sql::ScriptStatement& statement :
           torture::split_script(decode_for_server(input, "the input", grammar), syntax)) {
        require(std::exchange(line, statement.line) <= statement.line,
                "statements keep their order");
        const torture::Words words = torture::words_of(statement.text, grammar);
        for (const torture::Word& word : words) word.unquoted();
        torture::Outline::of(words, grammar);
        torture::Constraints::in(statement.text, {}, grammar);
        is_of_a_workload(statement.text, grammar);
      }
    });
  }
}

}  // namespace recount::fuzz
