#include "torture/sql/findings/sql_reduction.h"

#include <algorithm>
#include <bit>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "engine/sql/syntax/lexer.h"
#include "torture/findings/reduction.h"
#include "torture/sql/workload/load_file.h"
#include "torture/sql/workload/words.h"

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

constexpr uint64_t kSmallestLogBytes = 1024;

// Statements that are like this step's and smaller: with fewer rows, columns, keys or clauses, a
// plain id, or lower numbers. The boldest of each kind comes first. Each can be parsed, and none
// has lost its lane, without which a client could not tell what it did.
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

std::vector<std::string> tables_in(const Words& words) {
  std::vector<std::string> names;
  for (size_t at = 1; at < words.size() && !words[0].is("ROLLBACK"); ++at) {
    if (words[at].is_name() && words[at - 1].is_one_of({"TABLE", "INTO", "FROM", "UPDATE", "LIKE",
                                                        "TO", "OF", "SEQUENCE"}))
      names.push_back(words[at].unquoted());
  }
  return names;
}

// Keeps the steps that name the table, or one that DDL has tied to it, as a rename or a default
// does.
void drop_other_tables(Scenario& scenario, const std::string& table, Grammar grammar,
                       bool keeps_unnamed) {
  std::set<std::string> names{table};
  const auto is_about_it = [&](const Words& words) {
    return std::any_of(names.begin(), names.end(),
                       [&](const std::string& name) { return mentions(words, name); });
  };
  for (size_t before = 0; std::exchange(before, names.size()) < names.size();) {
    for (const Plan& plan : scenario) {
      for (const Step& step : plan.steps) {
        const Words words = words_of(step.text, grammar);
        if (!is_about_it(words) || !words[0].is_one_of({"CREATE", "ALTER", "RENAME"})) continue;
        for (std::string& name : tables_in(words)) names.insert(std::move(name));
      }
    }
  }
  for (Plan& plan : scenario) {
    std::erase_if(plan.steps, [&](const Step& step) {
      const Words words = words_of(step.text, grammar);
      return !is_about_it(words) && (!keeps_unnamed || !tables_in(words).empty());
    });
  }
}

class SqlReducer final : public Reducer {
 public:
  SqlReducer(Experiment failing, const Reproduce& reproduce)
      : Reducer(std::move(failing.scenario)),
        settings_(std::move(failing.settings)),
        reproduce_(reproduce) {}

  Experiment reduce(const std::string& table) {
    if (settings_.is_witnessed) {
      simplify_settings();
      // A plain kill needs no recorder, so all later tries are quicker.
      try_change([](Scenario& scenario) {
        for (Plan& plan : scenario) {
          plan.stops &= !plan.power_loss && !plan.killed_after_call;
          plan.power_loss.reset();
          plan.killed_after_call.reset();
        }
      });
      keep_to_table(table);
    }
    run();
    return {settings_, best()};
  }

 private:
  std::optional<Scenario> reproduce(const Scenario& scenario) override {
    std::optional<Experiment> failure = reproduce_({settings_, scenario});
    if (!failure) return std::nullopt;
    settings_ = std::move(failure->settings);
    return std::move(failure->scenario);
  }
  size_t size_of(const Scenario& scenario) const override { return to_script(scenario).size(); }
  // They are written in the engine's SQL.
  std::vector<std::string> smaller_forms_of(const Step& step) const override {
    const bool fits = settings_.kind().grammar == Grammar::mysql || !settings_.is_witnessed;
    return fits ? smaller_forms(step) : std::vector<std::string>();
  }
  bool sets_up(const Step& step) const override { return creates_table(step); }
  bool ends_generation(const Step& step) const override { return kill_point_of(step).has_value(); }
  bool needs_connections() const override { return settings_.has_lanes(); }

  void try_settings(const std::function<void(Settings&)>& change) {
    const Settings before = settings_;
    change(settings_);
    if (encode(settings_) == encode(before) || !try_scenario(best())) settings_ = before;
  }

  // A try on a server takes seconds, and most of its statements are about other tables.
  void keep_to_table(const std::string& table) {
    if (table.empty()) return;
    for (const bool keeps_unnamed : {false, true}) {
      if (try_change([&](Scenario& scenario) {
            drop_other_tables(scenario, table, settings_.kind().grammar, keeps_unnamed);
          }))
        return;
    }
  }

  // The usual sizes if they will do; if not, the smallest, which need the fewest statements.
  void simplify_settings() override {
    if (!settings_.kind().is_built_in) {
      if (settings_.is_witnessed) try_settings([](Settings& settings) { settings.threads = 1; });
      return;
    }
    if (settings_.engine.first_number > 0)
      try_settings([](Settings& settings) { settings.engine.first_number = 0; });
    const engine::Options usual;
    for (uint64_t engine::Options::*size :
         {&engine::Options::checkpoint_bytes, &engine::Options::segment_bytes}) {
      for (const uint64_t bytes : {usual.*size, kSmallestLogBytes}) {
        if (settings_.engine.*size != usual.*size)
          try_settings([&](Settings& settings) { settings.engine.*size = bytes; });
      }
    }
    try_settings([](Settings& settings) { settings.threads = 1; });
  }

  Settings settings_;
  const Reproduce& reproduce_;
};

}  // namespace

Experiment reduce(Experiment failing, const Reproduce& reproduce, const std::string& table) {
  return SqlReducer(std::move(failing), reproduce).reduce(table);
}

}  // namespace recount::torture
