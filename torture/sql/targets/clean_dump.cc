#include "torture/sql/targets/clean_dump.h"

#include <algorithm>

#include "base/text.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

// PostgreSQL's states for a table, column, function, schema or other object that does not exist.
bool says_missing(const sql::Reply& reply) {
  return Word{.text = reply.state}.is_one_of({"42P01", "42703", "42883", "3F000", "42704"});
}

bool removes(const Words& words) {
  return !words.empty() && words[0].is_one_of({"DROP", "ALTER"}) && has_phrase(words, {"DROP"});
}

bool removes_large_object(const Words& words) {
  return has_phrase(words, {"SELECT", "pg_catalog", ".", "lo_unlink", "("});
}

// It breaks a circle of dependencies with a view that selects only NULLs.
bool empties_view(const Words& words) {
  return has_phrase(words, {"CREATE", "OR", "REPLACE", "VIEW"}) &&
         has_phrase(words, {"SELECT", "NULL", ":"}) && !has_phrase(words, {"FROM"});
}

}  // namespace

bool CleanDump::excuses(size_t index, const sql::Reply& reply) {
  // Inside a transaction, the failure has undone the rest.
  if (!says_missing(reply) || reply.in_transaction) return false;
  const Words words = words_of(dump_.statements[index].text, Grammar::postgres);
  if (removes_large_object(words)) return true;
  if (!removes(words) && !empties_view(words)) return false;
  const bool is_first_use = last_definitions_.empty();
  for (size_t i = 0; is_first_use && i < dump_.statements.size(); ++i) {
    const std::string& text = dump_.statements[i].text;
    std::string_view rest = text;
    if (!take_word(rest, Grammar::postgres).value_or(Word()).is_one_of({"CREATE", "ALTER"}))
      continue;
    const Words defining = words_of(text, Grammar::postgres);
    if (removes(defining)) continue;
    for (const Word& word : defining) last_definitions_[to_lower(word.unquoted())] = i;
  }
  return std::all_of(words.begin(), words.end(), [&](const Word& word) {
    if (!word.is_name() || word.is_one_of({"DROP", "ALTER", "TABLE", "ONLY", "COLUMN", "CONSTRAINT",
                                           "CASCADE", "RESTRICT", "NONE", "IF", "EXISTS"}))
      return true;
    const auto found = last_definitions_.find(to_lower(word.unquoted()));
    return found != last_definitions_.end() && found->second > index;
  });
}

}  // namespace recount::torture
