// Cuts any server's SQL into words, and understands no more of it than that. What recount needs to
// know of a user's statement, it learns from these words and from watching the server.

#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace recount::torture {

// Whose SQL a target speaks.
enum class Grammar : uint8_t { mysql, postgres, sqlite };

// What a target's SQL lets a workload say. All have inserts without ids, updates, deletes and
// transactions.
struct Vocabulary {
  Grammar grammar = Grammar::mysql;
  bool mysql_rows = false;    // all of MySQL's ways to change rows
  bool sequences = false;     // PostgreSQL's nextval() and CHECKPOINT
  bool whole_engine = false;  // DDL, LOAD DATA, and the built-in engine's own statements
  uint32_t max_connections = 64;

  // Where the versions of MySQL and MariaDB differ.
  bool creates_sequences = false;
  std::vector<std::string> other_engines;     // than InnoDB
  std::vector<std::string> alter_algorithms;  // besides COPY
};

struct Word {
  enum class Kind : uint8_t { bare, quoted_name, string, number, symbol };

  Kind kind = Kind::symbol;
  std::string_view text;  // as it is written

  bool is(std::string_view keyword_or_symbol) const;  // in either case
  bool is_one_of(std::initializer_list<std::string_view> keywords) const;
  bool is_name() const { return kind == Kind::bare || kind == Kind::quoted_name; }
  std::string unquoted() const;
};

using Words = std::vector<Word>;

// Without comments. The words refer to `text`.
Words words_of(std::string_view text, Grammar grammar);

// Removes and returns the next word of PostgreSQL's or SQLite's SQL. Nothing at the end. A string
// or a comment that is never closed takes all the rest.
std::optional<Word> take_word(std::string_view& text, Grammar grammar);

// Whether those words follow each other somewhere.
bool has_phrase(const Words& words, std::initializer_list<std::string_view> phrase);

// Whether a name or a string among the words is that name, in either case.
bool mentions(const Words& words, std::string_view name);

std::string quote_name(std::string_view name, Grammar grammar);
std::string quote_text(std::string_view text, Grammar grammar);

}  // namespace recount::torture
