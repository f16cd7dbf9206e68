#include "torture/sql/workload/outline.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {
namespace {

using Kind = Call::Kind;

Kind kind_of(const Words& words) {
  const Word& verb = words.front();
  if (verb.is_one_of({"INSERT", "REPLACE", "LOAD", "COPY"})) return Kind::insert;
  if (verb.is_one_of({"UPDATE", "MERGE"})) return Kind::update;
  if (verb.is_one_of({"COMMIT", "END"})) return Kind::commit;
  if (verb.is_one_of({"ROLLBACK", "ABORT"}))
    return has_phrase(words, {"TO"}) ? Kind::rollback_to : Kind::rollback;
  if (has_phrase(words, {"FLUSH", "ENGINE", "LOGS"})) return Kind::flush;
  for (const Kind kind : {Kind::erase, Kind::checkpoint, Kind::create, Kind::drop, Kind::rename,
                          Kind::truncate, Kind::alter}) {
    if (verb.is(name_in(Call::kKindNames, kind))) return kind;
  }
  return Kind::other;
}

std::string gist_of(const Words& words) {
  constexpr size_t kMostWords = 5;
  std::vector<std::string> gist{to_upper(words.front().text)};
  size_t depth = 0;
  for (size_t i = 1; i < words.size() && gist.size() < kMostWords; ++i) {
    const Word& word = words[i];
    depth += word.is("(") ? 1 : word.is(")") && depth > 0 ? -1 : 0;
    const bool is_option = i + 1 < words.size() && words[i + 1].is("=");
    const bool tells =
        word.is_one_of({"TABLE",      "SEQUENCE",     "INDEX",    "KEY",      "COLUMN",
                        "PARTITION",  "PARTITIONING", "ADD",      "DROP",     "RENAME",
                        "MODIFY",     "CHANGE",       "FORCE",    "TRUNCATE", "REBUILD",
                        "REORGANIZE", "COALESCE",     "EXCHANGE", "OPTIMIZE", "RESTART",
                        "LOGGED",     "UNLOGGED",     "FULL",     "LIKE",     "SELECT",
                        "INSTANT",    "COPY"}) ||
        (is_option && word.is_one_of({"AUTO_INCREMENT", "ENGINE", "COMMENT", "ROW_FORMAT"}));
    if (tells && depth == 0) gist.push_back(to_upper(word.text));
  }
  return join(gist, " ");
}

// AUTO_INCREMENT = 5, START WITH 5, RESTART 5, setval('s', 5).
std::set<uint64_t> counter_values_in(const Words& words) {
  const bool calls_setval = has_phrase(words, {"SETVAL"});
  std::set<uint64_t> values;
  for (size_t i = 2; i < words.size(); ++i) {
    const Word& before = words[i - 1].is_one_of({"=", "WITH"}) ? words[i - 2] : words[i - 1];
    if (const std::optional<uint64_t> value = parse_unsigned(words[i].text);
        value && (calls_setval || before.is_one_of({"AUTO_INCREMENT", "START", "RESTART"})))
      values.insert(*value);
  }
  return values;
}

bool resets_by_its_words(const Words& words, const Outline& outline) {
  const auto has = [&](std::string_view word) { return has_phrase(words, {word}); };
  if (mentions(words, "sqlite_sequence") || has("SETVAL")) return true;
  return outline.is_ddl &&
         (outline.kind == Kind::drop || !outline.intent.counter_values.empty() || has("TRUNCATE") ||
          has("RESTART") || has("TABLESPACE") || has("EXCHANGE") ||
          has_phrase(words, {"OR", "REPLACE"}) || (has("AUTO_INCREMENT") && has("DROP")));
}

}  // namespace

Outline Outline::of(const Words& words, Grammar grammar) {
  if (words.empty()) return {};
  const Word& verb = words.front();
  Outline outline{.kind = kind_of(words)};
  outline.is_routine =
      verb.is_one_of({"CALL", "EXECUTE", "IF", "CASE", "LOOP", "WHILE", "REPEAT", "FOR"}) ||
      (verb.is("DO") && grammar == Grammar::postgres) ||
      has_phrase(words, {"BEGIN", "NOT", "ATOMIC"});
  outline.is_ddl = verb.is_one_of({"CREATE", "ALTER", "DROP", "RENAME", "TRUNCATE", "OPTIMIZE",
                                   "REPAIR", "VACUUM", "CLUSTER", "REINDEX"});
  if (outline.is_ddl) outline.gist = gist_of(words);
  if (has_phrase(words, {"IGNORE"}) || has_phrase(words, {"ON", "DUPLICATE"})) {
    for (const Word& word : words)
      outline.highest_skipped =
          std::max(outline.highest_skipped, parse_unsigned(word.text).value_or(0));
  }
  outline.may_change_settings = outline.is_routine ||
                                verb.is_one_of({"SET", "RESET", "PRAGMA", "DISCARD"}) ||
                                has_phrase(words, {"set_config"});

  Intent& intent = outline.intent;
  intent.counter_values = counter_values_in(words);
  intent.sets_counter = resets_by_its_words(words, outline);
  // In PostgreSQL any function or trigger may call setval(), and nothing else lowers a sequence.
  intent.may_lower_counter = intent.sets_counter || outline.is_routine ||
                             (grammar == Grammar::postgres && !outline.is_ddl);
  intent.may_rename =
      outline.is_routine ||
      (outline.is_ddl && (has_phrase(words, {"RENAME"}) || has_phrase(words, {"SET", "SCHEMA"})));
  outline.is_plain =
      !outline.is_routine && !intent.sets_counter && !has_phrase(words, {"PREPARED"}) &&
      verb.is_one_of({"INSERT", "REPLACE", "UPDATE", "DELETE", "SELECT", "BEGIN", "START", "COMMIT",
                      "END", "ROLLBACK", "SAVEPOINT", "RELEASE", "CHECKPOINT"});
  intent.may_redefine = !outline.is_plain;
  for (size_t i = 1; i < words.size() && intent.may_rename; ++i) {
    if (words[i - 1].is("TO") && words[i].is_name())
      outline.new_names.push_back(words[i].unquoted());
  }
  return outline;
}

void Outline::Intent::add(const Intent& other) {
  may_redefine |= other.may_redefine;
  may_rename |= other.may_rename;
  may_lower_counter |= other.may_lower_counter;
  sets_counter |= other.sets_counter;
  counter_values.insert(other.counter_values.begin(), other.counter_values.end());
}

}  // namespace recount::torture
