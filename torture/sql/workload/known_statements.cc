#include "torture/sql/workload/known_statements.h"

#include <algorithm>
#include <set>

#include "base/text.h"
#include "torture/sql/workload/random_sql.h"
#include "torture/sql/workload/schema_sql.h"
#include "torture/sql/workload/server_sql.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

// The most that any version of each server lets a workload say.
std::vector<Vocabulary> widest_vocabularies() {
  return {{.mysql_rows = true,
           .creates_sequences = true,
           .other_engines = {"MyISAM", "Aria"},
           .alter_algorithms = {"INPLACE", "INSTANT", "NOCOPY"}},
          {.grammar = Grammar::postgres, .sequences = true},
          {.grammar = Grammar::sqlite}};
}

// A user's table, with the types whose values are more than a literal.
SchemaFit sample_schema() {
  SketchedTable table{.styles = {RowStyle::every_column, RowStyle::copied}};
  for (const char* type : {"boolean", "point", "polygon", "int"})
    table.shape.columns.push_back({.name = type, .type = type, .nullable = false});
  table.constraints.references = {{{"int"}, {"p"}, {"id"}}};
  return {{{"t", table}}};
}

// They are learnt from the workloads themselves. A test holds that these seeds miss no word.
std::set<std::string> words_of_workloads() {
  constexpr uint64_t kSeeds = 100;
  const Observation basic{.tables = {{"orders", {}}, {"items", {}}}};
  std::set<std::string> found;
  for (const Vocabulary& vocabulary : widest_vocabularies()) {
    for (uint64_t seed = 0; seed < kSeeds; ++seed) {
      Random random(seed);
      uint64_t turn = 0;
      const auto threads = static_cast<uint32_t>(1 + seed % 2);
      const Scale scale{.is_varied = true, .value_bytes = seed % 4 == 0 ? 100U : 0U};
      for (const std::optional<Plan>& plan :
           {RandomSql(random, {vocabulary, threads, true}).next({basic}),
            ServerSql(random, vocabulary, threads, scale).next({{}}),
            SchemaSql(random, vocabulary, sample_schema(), turn).next({{}})}) {
        for (const Step& step : plan->steps) {
          for (const Word& word : words_of(step.text, vocabulary.grammar)) {
            if (word.kind == Word::Kind::bare) found.insert(to_lower(word.text));
          }
        }
      }
    }
  }
  return found;
}

// A name that a workload makes is a letter and a number. PostgreSQL adds to it for a key.
bool is_known(const Word& word) {
  static const std::set<std::string> known = words_of_workloads();
  const std::string stem = to_lower(word.text.substr(0, word.text.find_first_of("0123456789")));
  return stem.size() == 1 || known.contains(to_lower(word.text));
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
