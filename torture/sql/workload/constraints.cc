#include "torture/sql/workload/constraints.h"

#include <utility>

#include "base/text.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

class Reader {
 public:
  Reader(std::string_view text, const TableShape& shape, Grammar grammar)
      : words_(words_of(text, grammar)), shape_(shape) {}

  Constraints run() {
    std::vector<std::string> subject;  // the column being defined, or those of a FOREIGN KEY
    while (at_ < words_.size()) {
      const bool starts_item = at_ > 0 && words_[at_ - 1].is_one_of({"(", ","});
      const Word& word = words_[at_++];
      if (word.is("FOREIGN")) {
        ++at_;
        subject = names_in_brackets();
      } else if (word.is("REFERENCES")) {
        sql::TableName parent = table_name();
        found_.references.push_back({subject, std::move(parent), names_in_brackets()});
      } else if (word.is("CHECK") || (word.is("PARTITION") && next_is("BY"))) {
        read_hints(word.is("PARTITION"));
      } else if (const auto column = column_of(word); column && starts_item) {
        subject = {*column};
      }
    }
    return std::move(found_);
  }

 private:
  bool next_is(std::string_view text) const { return at_ < words_.size() && words_[at_].is(text); }

  std::optional<std::string> column_of(const Word& word) const {
    const std::optional<size_t> column =
        word.is_name() ? shape_.find(word.unquoted()) : std::nullopt;
    return column ? std::optional(shape_.columns[*column].name) : std::nullopt;
  }

  sql::TableName table_name() {
    sql::TableName name;
    if (at_ < words_.size()) name.name = words_[at_++].unquoted();
    if (!next_is(".") || ++at_ == words_.size()) return name;
    return {words_[at_++].unquoted(), name.name};
  }

  std::vector<std::string> names_in_brackets() {
    std::vector<std::string> names;
    if (!next_is("(")) return names;
    for (; at_ < words_.size() && !next_is(")"); ++at_) {
      if (words_[at_].is_name()) names.push_back(words_[at_].unquoted());
    }
    return names;
  }

  // A bound may be one that the value has to pass, so the number above it is a hint too.
  void read_hints(bool to_the_end) {
    std::optional<std::string> column;
    bool is_json = false;
    for (int depth = 0; at_ < words_.size(); ++at_) {
      const Word& word = words_[at_];
      depth += word.is("(") ? 1 : word.is(")") ? -1 : 0;
      if (depth == 0 && !to_the_end) return;
      is_json |= word.is("json_valid");
      if (const auto named = column_of(word)) column = named;
      if (!column) continue;
      std::vector<std::string>& hints = found_.hints[*column];
      if (std::exchange(is_json, false)) hints.emplace_back("'{}'");
      if (word.kind == Word::Kind::string || word.kind == Word::Kind::number)
        hints.emplace_back(word.text);
      if (const auto number = parse_unsigned(word.text))
        hints.push_back(std::to_string(*number + 1));
      if (hints.empty()) found_.hints.erase(*column);
    }
  }

  const Words words_;
  const TableShape& shape_;
  size_t at_ = 0;
  Constraints found_;
};

}  // namespace

Constraints Constraints::in(std::string_view text, const TableShape& shape, Grammar grammar) {
  return Reader(text, shape, grammar).run();
}

}  // namespace recount::torture
