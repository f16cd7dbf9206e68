#include "torture/sql/workload/known_statements.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

const std::set<std::string>& known_words() {
  static const std::vector<std::string> listed = split(
      "add algorithm alter always analyze and aria as attach auto_increment "
      "auto_increment_increment "
      "auto_increment_offset autoincrement begin bigint blob boolean by bytea cache change char "
      "checkpoint coalesce "
      "column comment commit compact concat concurrently conflict copy create date datetime "
      "decimal default delete desc "
      "detach do double drop duplicate dynamic engine enum exchange false first flush for force "
      "freeze from full "
      "generate_series generated hash hex id identity if ignore in increment incremental_vacuum "
      "index innodb inplace "
      "insert instant int integer into items jsonb key lane less like limit linestring logged logs "
      "longtext "
      "maxvalue md5 mediumint "
      "minvalue modify myisam name nextval nocache nocopy not nothing null numeric of on optimize "
      "or order orders parent "
      "partition partitioning partitions point polygon pragma primary range real rebuild reindex "
      "remove "
      "rename reorganize repeat "
      "replace restart rollback row_format savepoint select seq sequence set setval smallint "
      "sqlite_sequence start "
      "string_agg table tables text than timestamp tinyint to true truncate type unique unlogged "
      "unsigned update vacuum "
      "values varbinary varchar wal_checkpoint where with zeroblob",
      ' ');
  static const std::set<std::string> words(listed.begin(), listed.end());
  return words;
}

// A name that a workload makes is a letter and a number. PostgreSQL adds to it for a key.
bool is_known(const Word& word) {
  const std::string stem = to_lower(word.text.substr(0, word.text.find_first_of("0123456789")));
  return stem.size() == 1 || known_words().contains(to_lower(word.text));
}

// A user's table may have any name, but not that of a system table, and it is never called.
bool is_harmless_name(const Words& words, size_t at) {
  const std::string name = to_lower(words[at].unquoted());
  for (const char* start :
       {"pg_", "mysql", "sqlite_", "information_schema", "performance_schema"}) {
    if (name.starts_with(start)) return false;
  }
  if (at + 1 == words.size() || !words[at + 1].is("(")) return true;
  if (at > 2 && words[at - 1].is(".")) at -= 2;
  return words[at - 1].is_one_of({"INTO", "TABLE", "ON"}) &&
         words.front().is_one_of({"INSERT", "REPLACE", "CREATE"}) &&
         (!words[at - 1].is("ON") || has_phrase(words, {"INDEX"}));
}

}  // namespace

bool is_of_a_workload(const std::string& sql, Grammar grammar) {
  // A server may read these otherwise than recount does.
  for (const char* mark : {"/*", "\\'", "\\\"", "\r"}) {
    if (sql.find(mark) != std::string::npos) return false;
  }
  const Words words = words_of(sql, grammar);
  if (words.empty() || words[0].kind != Word::Kind::bare ||
      words[0].is_one_of({"COPY", "DO", "ATTACH"}) ||
      (words[0].is("VACUUM") && has_phrase(words, {"INTO"})) ||
      has_phrase(words, {"PRAGMA"}) != words[0].is("PRAGMA") ||
      (words[0].is("PRAGMA") &&
       (words.size() < 2 || !words[1].is_one_of({"wal_checkpoint", "incremental_vacuum"}))))
    return false;
  for (size_t i = 0; i < words.size(); ++i) {
    const Word& word = words[i];
    const bool is_harmless = word.kind == Word::Kind::bare ? is_known(word)
                             : word.kind == Word::Kind::quoted_name
                                 ? !words[0].is("SET") && is_harmless_name(words, i)
                             : word.kind == Word::Kind::symbol
                                 ? word.text.find_first_not_of("(),.=<>-|:") == std::string::npos
                                 : !word.text.starts_with('"');
    if (!is_harmless) return false;
  }
  return true;
}

}  // namespace recount::torture
