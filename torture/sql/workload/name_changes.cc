#include "torture/sql/workload/name_changes.h"

#include <algorithm>

#include "base/text.h"

namespace recount::torture {
namespace {

class NameReader {
 public:
  NameReader(Words words, Grammar grammar, const std::string& home)
      : words_(std::move(words)), grammar_(grammar), home_(home) {}

  std::vector<NameChange> read() {
    using enum NameChange::Kind;
    if (accept({"CREATE"})) {
      const bool replaces = accept({"OR"}) && accept({"REPLACE"});
      accept({"UNLOGGED"});
      if (!accept({"TABLE"})) return {};
      const bool is_optional = at_ < words_.size() && words_[at_].is("IF");
      const std::string table = name();
      if (replaces) changes_.push_back({drop, table});
      changes_.push_back({is_optional ? create_if_absent : create, table});
    } else if (accept({"TRUNCATE"})) {
      accept({"TABLE"});
      add_for_each(truncate);
    } else if (accept({"DROP"})) {
      if (accept({"TABLE", "TABLES"})) add_for_each(drop);
    } else if (accept({"RENAME"})) {
      if (accept({"TABLE", "TABLES"})) read_pairs();
    } else if (accept({"ALTER"})) {
      while (accept({"ONLINE", "IGNORE"})) {
      }
      if (accept({"TABLE"})) read_alter();
    } else if (accept({"SAVEPOINT"})) {
      changes_.push_back({savepoint, to_lower(part())});
    } else if (accept({"RELEASE"})) {
      accept({"SAVEPOINT"});
      changes_.push_back({release, to_lower(part())});
    } else if (accept({"ROLLBACK"})) {
      accept({"WORK", "TRANSACTION"});
      if (!accept({"TO"})) return {};
      accept({"SAVEPOINT"});
      changes_.push_back({rollback_to, to_lower(part())});
    }
    return std::move(changes_);
  }

 private:
  bool accept(std::initializer_list<std::string_view> any) {
    if (at_ == words_.size() || !words_[at_].is_one_of(any)) return false;
    ++at_;
    return true;
  }

  std::string part() {
    if (at_ == words_.size()) return "";
    const Word& word = words_[at_++];
    return grammar_ == Grammar::postgres && word.kind == Word::Kind::bare ? to_lower(word.text)
                                                                          : word.unquoted();
  }

  std::string name() {
    if (accept({"IF"})) {
      accept({"NOT"});
      accept({"EXISTS"});
    }
    accept({"ONLY"});
    std::string first = part();
    if (!accept({"."})) return first;
    const bool is_home =
        grammar_ == Grammar::sqlite ? equal_ignoring_case(first, home_) : first == home_;
    return is_home ? part() : first + "." + part();
  }

  void add_for_each(NameChange::Kind kind) {
    do {
      changes_.push_back({kind, name()});
    } while (accept({","}));
  }

  void read_pairs() {
    do {
      std::string from = name();
      accept({"TO"});
      changes_.push_back({NameChange::Kind::rename, name(), std::move(from)});
    } while (accept({","}));
  }

  // Outside MySQL, a table stays in its schema, and RENAME a TO b is of a column.
  void read_alter() {
    const std::string from = name();
    for (; at_ < words_.size(); ++at_) {
      if (!accept({"RENAME"})) continue;
      if (!accept({"TO", "AS"}) &&
          (grammar_ != Grammar::mysql || accept({"COLUMN", "INDEX", "KEY"})))
        return;
      const std::string schema =
          grammar_ == Grammar::mysql ? "" : from.substr(0, from.find('.') + 1);
      return changes_.push_back({NameChange::Kind::rename, schema + name(), from});
    }
  }

  const Words words_;
  const Grammar grammar_;
  const std::string& home_;
  size_t at_ = 0;
  std::vector<NameChange> changes_;
};

}  // namespace

std::optional<std::vector<NameChange>> name_changes_in(std::string_view sql, Grammar grammar,
                                                       const std::string& home) {
  std::vector<NameChange> changes = NameReader(words_of(sql, grammar), grammar, home).read();
  return changes.empty() ? std::nullopt : std::optional(std::move(changes));
}

}  // namespace recount::torture
