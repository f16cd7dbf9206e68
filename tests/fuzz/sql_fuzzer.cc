// A script is decoded, split, parsed and run. It also serves as the file of its own LOAD DATA.

#include "base/os/scratch.h"
#include "engine/engine.h"
#include "engine/sql/connection.h"
#include "engine/sql/dml/load_data.h"
#include "engine/sql/syntax/script.h"
#include "tests/fuzz/fuzzer.h"

namespace recount::fuzz {

void try_input(std::string_view input) {
  // Each statement can double a table.
  constexpr size_t kMaxStatements = 14;
  static const Scratch scratch;
  const std::string text = sql::decode_script(input, "the input");
  sql::split_suite(text);
  const std::vector<sql::ScriptStatement> script = sql::split_script(text);
  // Making an engine takes a thousand times as long as this, so only a script that parses gets one.
  for (const sql::ScriptStatement& statement : script) sql::parse(statement.text);

  remove_tree(scratch.path("data"));
  const std::span<const engine::Policy> policies = engine::all_policies();
  engine::Engine engine(
      scratch.path("data"),
      {.policy = std::string(policies[input.size() % policies.size()].name), .lock_wait_ms = 0});
  sql::Connection connection(engine);
  for (const sql::ScriptStatement& statement :
       std::span(script).first(std::min(script.size(), kMaxStatements))) {
    attempt([&] {
      sql::Statement parsed = sql::parse(statement.text);
      auto* insert = std::get_if<sql::Insert>(&parsed);
      if (auto* file =
              insert == nullptr ? nullptr : std::get_if<sql::FileFormat>(&insert->source)) {
        write_file(file->path = scratch.path("rows"), input);
        return read_records(*file, [](const engine::Row& /*fields*/, size_t /*line*/) {});
      }
      const sql::Reply reply = connection.execute(statement.text);
      require(reply.error != static_cast<uint32_t>(engine::Code::storage_failed),
              "no statement breaks storage");
    });
  }
}

}  // namespace recount::fuzz
