#include "torture/sql/targets/mysql_accounts.h"

#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

// A dump's statement can have megabytes.
Words head_of(std::string_view statement) {
  constexpr size_t kHeadBytes = 1024;
  return words_of(statement.substr(0, kHeadBytes), Grammar::mysql);
}

std::string account_named(std::string_view user, std::string_view host) {
  return quote_text(user, Grammar::mysql) + "@" + quote_text(host, Grammar::mysql);
}

std::string account_at(const Words& words, size_t i) {
  const bool has_host = i + 2 < words.size() && words[i + 1].is("@");
  return account_named(words[i].unquoted(), has_host ? words[i + 2].unquoted() : "%");
}

std::string creation_of(const std::string& account) {
  return "CREATE USER IF NOT EXISTS " + account;
}

std::string grant_to(const std::string& account) {
  return fmt::format("GRANT ALL ON *.* TO {} WITH GRANT OPTION", account);
}

}  // namespace

void note_accounts(std::string_view statement, UserSql& user_sql) {
  const Words words = head_of(statement);
  if (words.empty() || !words[0].is_one_of({"CREATE", "ALTER"})) return;
  const bool creates_account =
      has_phrase(words, {"CREATE", "USER"}) || has_phrase(words, {"CREATE", "ROLE"});
  for (size_t i = 2; i < words.size(); ++i) {
    if (creates_account) user_sql.created_accounts.insert(account_at(words, i));
    if (words[i - 2].is("DEFINER") && words[i - 1].is("=") &&
        !words[i].is_one_of({"CURRENT_USER", "CURRENT_ROLE"}))
      user_sql.definers.insert(account_at(words, i));
  }
}

bool replaces_accounts(const std::vector<sql::ScriptStatement>& script) {
  bool is_in_mysql = false;
  for (const sql::ScriptStatement& statement : script) {
    const Words words = head_of(statement.text);
    if (!words.empty() && words[0].is("USE")) is_in_mysql = mentions(words, "mysql");
    if (is_in_mysql && has_phrase(words, {"DROP", "TABLE"})) return true;
  }
  return false;
}

std::string script_for_own_account() {
  std::string script = "FLUSH PRIVILEGES;\n";
  for (const char* user : {"root", kOwnUser}) {
    const std::string account = account_named(user, "localhost");
    script += fmt::format("{};\n{};\n", creation_of(account), grant_to(account));
  }
  return script;
}

// A dump of all databases replaces the tables of accounts. A failure here shows where it matters.
void provide_accounts(Session& session, const UserSql& user_sql) {
  session.execute("UNLOCK TABLES");
  session.execute("FLUSH PRIVILEGES");
  std::set<std::string> accounts = user_sql.definers;
  accounts.insert(account_named(kOwnUser, "localhost"));
  for (const std::string& account : accounts) {
    if (!user_sql.created_accounts.contains(account)) session.execute(creation_of(account));
    session.execute(grant_to(account));
  }
}

}  // namespace recount::torture
