#include "torture/sql/findings/smaller_forms.h"

#include <algorithm>
#include <bit>

#include "base/error.h"
#include "base/text.h"
#include "engine/sql/syntax/lexer.h"
#include "torture/sql/workload/load_file.h"

namespace recount::torture {
namespace {

using Texts = std::vector<std::string>;

// Lanes are numbered up to this, and smaller numbers are easy to read anyway.
constexpr uint64_t kLargestSmallNumber = 64;
// A list is cut into at most this many stretches, or a long one would use up all runs.
constexpr size_t kMostStretches = 8;
constexpr uint64_t kMostRowsToSpellOut = 20;

struct PlacedToken {
  std::string_view text;
  size_t begin;
  int depth;  // a bracket has that of its outside

  size_t end() const { return begin + text.size(); }
};

std::vector<PlacedToken> tokens_of(std::string_view sql) {
  std::vector<PlacedToken> tokens;
  sql::Lexer lexer(sql);
  int depth = 0;
  for (sql::Token token = lexer.next(); token.kind != sql::Token::Kind::end; token = lexer.next()) {
    if (token.text == ")") --depth;
    tokens.push_back({token.text, static_cast<size_t>(token.text.data() - sql.data()), depth});
    if (token.text == "(") ++depth;
  }
  return tokens;
}

// Outside any bracket. The size of `sql` if it is not there.
size_t find_word(std::string_view sql, std::string_view word) {
  for (const PlacedToken& token : tokens_of(sql)) {
    if (token.depth == 0 && equal_ignoring_case(token.text, word)) return token.begin;
  }
  return sql.size();
}

// A text with a list in it.
struct List {
  static List between(std::string_view sql, size_t begin, size_t end) {
    begin = std::min(begin, end);
    List list{std::string(sql.substr(0, begin)), {}, std::string(sql.substr(end))};
    const std::string_view inside = sql.substr(begin, end - begin);
    size_t from = 0;
    for (const PlacedToken& token : tokens_of(inside)) {
      if (token.depth != 0 || token.text != ",") continue;
      list.items.emplace_back(trim(inside.substr(from, token.begin - from)));
      from = token.end();
    }
    list.items.emplace_back(trim(inside.substr(from)));
    return list;
  }
  static List in_first_brackets(std::string_view sql) {
    return between(sql, find_word(sql, "(") + 1, find_word(sql, ")"));
  }

  std::string text() const { return before + join(items, ", ") + after; }
  List without(size_t begin, size_t end) const {
    List shorter = *this;
    shorter.items.erase(
        shorter.items.begin() + static_cast<ptrdiff_t>(std::min(begin, items.size())),
        shorter.items.begin() + static_cast<ptrdiff_t>(std::min(end, items.size())));
    return shorter;
  }

  std::string before;
  Texts items;
  std::string after;
};

// Long ones first, and of those the last first. None is the whole list, or has the column `lane`.
std::vector<std::pair<size_t, size_t>> stretches_of(const List& list) {
  const size_t size = list.items.size();
  std::vector<std::pair<size_t, size_t>> stretches;
  if (size > 2) stretches.emplace_back(1, size);
  for (size_t length = size / 2; length > 0 && size / length < 2 * kMostStretches; length /= 2) {
    for (size_t end = size; end > 0; end -= std::min(end, length))
      stretches.emplace_back(end - std::min(end, length), end);
  }
  const auto lane = static_cast<size_t>(
      std::find_if(list.items.begin(), list.items.end(),
                   [](const std::string& item) { return split(item, ' ').front() == "lane"; }) -
      list.items.begin());
  std::erase_if(stretches,
                [&](const auto& each) { return each.first <= lane && lane < each.second; });
  return stretches;
}

void add_shorter(const List& list, Texts& forms) {
  for (const auto& [begin, end] : stretches_of(list))
    forms.push_back(list.without(begin, end).text());
}

void add_smaller_inserts(const std::string& sql, Texts& forms) {
  constexpr std::string_view kValues = "VALUES";
  const size_t values = find_word(sql, kValues);
  const size_t update = find_word(sql, "ON");
  List rows = List::between(sql, values + kValues.size() + 1, update);
  if (update < sql.size()) rows.after.insert(0, " ");
  add_shorter(rows, forms);

  if (find_word(sql, "(") > values) return;
  const List columns = List::in_first_brackets(rows.before);
  for (const auto& [begin, end] : stretches_of(columns)) {
    List narrower{columns.without(begin, end).text(), rows.items, rows.after};
    for (std::string& row : narrower.items)
      row = List::in_first_brackets(row).without(begin, end).text();
    forms.push_back(narrower.text());
  }
}

void add_smaller_tables(const std::string& sql, Texts& forms) {
  const List definitions = List::in_first_brackets(sql);
  const bool has_lane =
      std::count(definitions.items.begin(), definitions.items.end(), "lane INT") > 0;
  forms.push_back(fmt::format("{}id INT AUTO_INCREMENT PRIMARY KEY, {}u INT, v INT{}",
                              definitions.before, has_lane ? "lane INT, " : "", definitions.after));
  forms.push_back(List{definitions.before, definitions.items, ")"}.text());
  add_shorter(definitions, forms);
  List plain = definitions;
  for (std::string& item : plain.items) {
    if (item.starts_with("id ") && item.ends_with("AUTO_INCREMENT")) item = "id INT AUTO_INCREMENT";
  }
  forms.push_back(plain.text());
}

// Where a mistake sets in at a power of two, this leads there.
std::vector<uint64_t> lower_than(uint64_t number) {
  const uint64_t floor = std::bit_floor(number - 1);
  return {1, uint64_t{1} << (std::bit_width(number) / 2), floor, floor + floor / 4};
}

void add_lower_numbers(const std::string& sql, Texts& forms) {
  constexpr size_t kMostNumbers = 8;
  size_t numbers = 0;
  for (const PlacedToken& token : tokens_of(sql)) {
    const uint64_t number = parse_unsigned(token.text).value_or(0);
    if (number <= kLargestSmallNumber || ++numbers > kMostNumbers) continue;
    for (const uint64_t lower : lower_than(number)) {
      if (lower >= number) continue;
      forms.push_back(sql.substr(0, token.begin) + std::to_string(lower) + sql.substr(token.end()));
    }
  }
}

void add_smaller_loads(const Step& step, const LoadFile& file, Texts& forms) {
  if (file.rows <= kMostRowsToSpellOut) return forms.push_back(as_insert(step).value_or(step.text));
  const size_t name = step.text.find(file.name());
  for (const uint64_t rows : lower_than(file.rows)) {
    if (rows >= file.rows || name == std::string::npos) continue;
    forms.push_back(std::string(step.text).replace(name, file.name().size(),
                                                   LoadFile{rows, file.lane, file.value}.name()));
  }
}

}  // namespace

std::vector<std::string> smaller_forms(const Step& step) {
  const std::optional<sql::Statement> statement = parsed(step);
  if (!statement || kill_point_of(step)) return {};
  const auto* insert = std::get_if<sql::Insert>(&*statement);
  const auto* create = std::get_if<sql::CreateTable>(&*statement);
  Texts forms;
  if (const std::optional<LoadFile> file = LoadFile::read_by(step)) {
    add_smaller_loads(step, *file, forms);
  } else if (insert != nullptr && std::holds_alternative<sql::Insert::Values>(insert->source)) {
    add_smaller_inserts(step.text, forms);
  } else if (create != nullptr && !create->columns.empty()) {
    add_smaller_tables(step.text, forms);
  } else if (std::holds_alternative<sql::AlterTable>(*statement)) {
    // After ALTER TABLE and the name.
    const size_t clauses = tokens_of(step.text).at(2).end() + 1;
    add_shorter(List::between(step.text, clauses, step.text.size()), forms);
  }
  add_lower_numbers(step.text, forms);

  // A longer form would let shrinking go round in circles.
  const bool may_grow = file_loaded_by(step).has_value();
  std::erase_if(forms, [&](const std::string& form) {
    return form == step.text || (!may_grow && form.size() > step.text.size()) ||
           !parsed(Step{.text = form});
  });
  return forms;
}

}  // namespace recount::torture
