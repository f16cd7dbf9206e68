#include "cli/commands/user_sql.h"

#include <fcntl.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/text.h"
#include "torture/sql/targets/mysql_accounts.h"
#include "torture/sql/workload/server_script.h"
#include "torture/sql/workload/words.h"

namespace recount::cli {
namespace {

// DATA DIRECTORY = '…' would put a table where no crash state has it, and perhaps among real ones.
void drop_directories(std::string& statement) {
  const torture::Words words = torture::words_of(statement, torture::Grammar::mysql);
  if (words.empty() || !words.front().is_one_of({"CREATE", "ALTER"})) return;
  std::string kept;
  const char* from = statement.data();
  for (size_t i = 0; i + 2 < words.size(); ++i) {
    const size_t path = words[i + 2].is("=") ? i + 3 : i + 2;
    if (!words[i].is_one_of({"DATA", "INDEX"}) || !words[i + 1].is("DIRECTORY") ||
        path == words.size() || words[path].kind != torture::Word::Kind::string)
      continue;
    kept.append(from, words[i].text.begin());
    from = words[path].text.end();
  }
  statement = kept + statement.substr(static_cast<size_t>(from - statement.data()));
}

bool is_for_mysql(const torture::Settings& settings) {
  return settings.kind().grammar == torture::Grammar::mysql && !settings.kind().is_built_in;
}

std::vector<sql::ScriptStatement> statements_of(std::string_view text,
                                                const torture::Settings& settings) {
  std::vector<sql::ScriptStatement> script = torture::split_script(text, settings.kind().syntax());
  if (!is_for_mysql(settings)) return script;
  for (sql::ScriptStatement& statement : script) drop_directories(statement.text);
  return script;
}

void note_statements(const std::vector<sql::ScriptStatement>& script, torture::Settings& settings) {
  if (!settings.user_sql) settings.user_sql.emplace();
  if (!is_for_mysql(settings)) return;
  for (const sql::ScriptStatement& statement : script)
    torture::note_accounts(statement.text, *settings.user_sql);
}

void note_events(const std::vector<sql::ScriptStatement>& script, torture::Settings& settings) {
  bool is_upgraded = false;
  for (const sql::ScriptStatement& statement : script) {
    for (const auto& [event, name] : torture::kEventNames) {
      if (!equal_ignoring_case(trim(statement.text), name)) continue;
      if (std::exchange(is_upgraded, event == torture::EventKind::upgrade))
        fail(Error::Kind::input, "line {}: no event can follow UPGRADE", statement.line);
      settings.events.insert(event);
    }
  }
}

// The replica would lack what was in them, through no fault of the server.
void refuse_deleting_logs(const std::vector<sql::ScriptStatement>& script) {
  for (const sql::ScriptStatement& statement : script) {
    const torture::Words words = torture::words_of(statement.text, torture::Grammar::mysql);
    if (words.size() > 1 && words[0].is_one_of({"RESET", "PURGE"}) &&
        words[1].is_one_of({"MASTER", "BINARY"}))
      fail(Error::Kind::input, "line {} deletes the binary logs, which FAILOVER needs",
           statement.line);
  }
}

void refuse_cut_short(const torture::Dump& dump) {
  if (dump.statements.empty()) fail(Error::Kind::input, "it holds no statement");
  const sql::ScriptStatement& last = dump.statements.back();
  if (!last.complete && last.text.starts_with("COPY ") &&
      last.text.find(";\n") != std::string::npos)
    fail(Error::Kind::input,
         "it ends inside the rows of line {}'s COPY, so it may have been cut short", last.line);
}

}  // namespace

std::string decode_for_target(std::string_view bytes, std::string_view name,
                              const torture::Settings& settings) {
  const torture::TargetKind& kind = settings.kind();
  return kind.is_built_in ? sql::decode_script(bytes, name)
                          : torture::decode_for_server(bytes, name, kind.grammar);
}

std::string read_script(const std::string& path, const torture::Settings& settings) {
  File file = path == "-" ? File::standard_input() : File(path, O_RDONLY);
  const std::string bytes = torture::decompress(file.read_to_end(kMaxTextBytes), file.path());
  if (bytes.starts_with("PGDMP") || bytes.starts_with("SQLite format 3")) {
    fail(Error::Kind::input,
         "{} is not SQL; make that with `pg_restore -f` or `sqlite3 FILE .dump`", file.path());
  }
  return decode_for_target(bytes, file.path(), settings);
}

void note_user_sql(const std::vector<sql::ScriptStatement>& script, torture::Settings& settings) {
  note_statements(script, settings);
  note_events(script, settings);
  if (is_for_mysql(settings) && torture::replaces_accounts(script))
    settings.user_sql->replaces_accounts = true;
}

std::vector<sql::ScriptStatement> split_for_target(std::string_view text,
                                                   torture::Settings& settings) {
  std::vector<sql::ScriptStatement> script = statements_of(text, settings);
  note_user_sql(script, settings);
  if (settings.events.contains(torture::EventKind::failover)) refuse_deleting_logs(script);
  return script;
}

void read_schema(torture::Settings& settings) {
  std::vector<torture::Dump> dumps;
  for (const std::string& path : settings.schema_files()) {
    try {
      dumps.push_back({path, statements_of(read_script(path, settings), settings)});
      note_statements(dumps.back().statements, settings);
      refuse_cut_short(dumps.back());
    } catch (const Error& error) {
      fail(Error::Kind::input, "--schema {}: {}", path, error.what());
    }
  }
  settings.dumps = std::make_shared<const std::vector<torture::Dump>>(std::move(dumps));
}

}  // namespace recount::cli
