#include <algorithm>
#include <array>
#include <span>

#include "base/text.h"
#include "engine/sql/syntax/parser.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using Kind = Expr::Kind;

// Parsing, evaluating and freeing all recurse, so the depth of a tree is limited.
constexpr size_t kMaxDepth = 256;
// Each takes the parser through all of its levels, and a thread may have only 1 MiB of stack.
constexpr size_t kMaxBrackets = 100;

struct Operator {
  std::string_view name;
  int tightness = 0;
};
constexpr auto kComparisons =
    std::to_array<Operator>({{"="}, {"<=>"}, {"<>"}, {"!="}, {"<="}, {">="}, {"<"}, {">"}});
constexpr auto kArithmetic = std::to_array<Operator>({{"|", 0},
                                                      {"&", 1},
                                                      {"<<", 2},
                                                      {">>", 2},
                                                      {"+", 3},
                                                      {"-", 3},
                                                      {"*", 4},
                                                      {"/", 4},
                                                      {"%", 4},
                                                      {"DIV", 4},
                                                      {"MOD", 4}});
constexpr int kSumTightness = 3;

Expr literal(Value value) { return {.value = std::move(value)}; }

template <class... Arguments>
Expr call(std::string_view name, Arguments... arguments) {
  Expr expr{.kind = Kind::call, .name = std::string(name)};
  (expr.arguments.push_back(std::move(arguments)), ...);
  return expr;
}

// Its methods go from the loosest level of precedence to the tightest.
class ExpressionParser {
 public:
  explicit ExpressionParser(Parser& in) : in_(in) {}

  Expr expression() {
    if (brackets_++ > kMaxBrackets)
      refuse(engine::Code::syntax, "Brackets are nested more than {} deep", kMaxBrackets);
    const size_t depth = descend();
    Expr result = sequence("OR", "||", &ExpressionParser::conjunction);
    if (result.kind == Kind::user_variable && in_.accept(":=")) {
      result.kind = Kind::user_assignment;
      result.arguments.push_back(expression());
    }
    --brackets_;
    depth_ = depth;
    return result;
  }

 private:
  using Level = Expr (ExpressionParser::*)();

  size_t descend() {
    if (depth_ == kMaxDepth) {
      refuse(engine::Code::syntax, "An expression is nested more than {} deep", kMaxDepth);
    }
    return depth_++;
  }

  // AND and OR take any number of arguments, so a long list of conditions is not deep.
  Expr sequence(std::string_view word, std::string_view symbol, Level tighter) {
    Expr first = (this->*tighter)();
    if (!in_.at(word) && !in_.at(symbol)) return first;
    Expr all = call(word, std::move(first));
    while (in_.accept_any({word, symbol})) all.arguments.push_back((this->*tighter)());
    return all;
  }

  // Operands, with those of the operators between them that bind at least that tightly.
  Expr chain(std::span<const Operator> operators, int loosest, Level operand_level) {
    Expr left = (this->*operand_level)();
    const size_t depth = depth_;
    for (;;) {
      const auto found = std::find_if(
          operators.begin(), operators.end(),
          [&](const Operator& each) { return each.tightness >= loosest && in_.accept(each.name); });
      if (found == operators.end()) break;
      descend();
      left =
          call(found->name, std::move(left), chain(operators, found->tightness + 1, operand_level));
    }
    depth_ = depth;
    return left;
  }

  Expr conjunction() { return sequence("AND", "&&", &ExpressionParser::negation); }

  Expr negation() {
    if (!in_.accept("NOT")) return comparison();
    const size_t depth = descend();
    Expr result = call("NOT", negation());
    depth_ = depth;
    return result;
  }

  Expr comparison() { return chain(kComparisons, 0, &ExpressionParser::predicate); }
  Expr predicate() { return tested(chain(kArithmetic, 0, &ExpressionParser::pipes)); }

  // Not inlined, or its large frame would be on the stack at every bracket.
  [[gnu::noinline]] Expr tested(Expr subject) {
    if (in_.accept("IS NULL")) return call("ISNULL", std::move(subject));
    if (in_.accept("IS NOT NULL")) return call("NOT", call("ISNULL", std::move(subject)));
    in_.refuse_any({"IS"});
    const bool negated =
        (in_.at("NOT IN") || in_.at("NOT BETWEEN") || in_.at("NOT LIKE")) && in_.accept("NOT");
    if (in_.accept("IN")) {
      subject = call("IN", std::move(subject));
      arguments(subject);
    } else if (in_.accept("BETWEEN")) {
      subject = call("BETWEEN", std::move(subject), sum());
      in_.expect("AND");
      subject.arguments.push_back(sum());
    } else if (in_.accept("LIKE")) {
      subject = call("LIKE", std::move(subject), sum());
    }
    in_.refuse_any({"REGEXP", "RLIKE", "XOR", "COLLATE", "ESCAPE", "NOT REGEXP"});
    return negated ? call("NOT", std::move(subject)) : subject;
  }

  Expr sum() { return chain(kArithmetic, kSumTightness, &ExpressionParser::pipes); }

  Expr pipes() {
    if (!in_.syntax().pipes_concatenate) return signed_operand();
    return sequence("CONCAT", "||", &ExpressionParser::signed_operand);
  }

  Expr signed_operand() {
    if (in_.accept("~")) return call("~", operand());
    if (in_.accept("!")) return call("NOT", operand());
    bool negative = false;
    while (in_.at("-") || in_.at("+")) negative ^= in_.take().text == "-";
    Expr value = operand();
    if (!negative) return value;
    if (const engine::Number* number = value.value.number()) return literal(Value(-*number));
    return call("-", literal(Value::integer(0)), std::move(value));
  }

  Expr operand() {
    if (std::optional<Value> value = constant()) return literal(std::move(*value));
    if (in_.at("@") || in_.at("@@")) return parse_variable(in_);
    if (in_.accept("DEFAULT")) return {.kind = Kind::column_default};
    if (in_.accept("CASE")) return choice();
    if (in_.accept_any({"CAST (", "CONVERT ("})) return cast();
    in_.refuse_any({"EXISTS", "INTERVAL", "BINARY"});
    if (in_.accept("(")) {
      refuse_subquery();
      Expr inner = expression();
      in_.expect(")");
      return inner;
    }
    if (in_.accept_any({"VALUES (", "VALUE ("})) {
      Expr inserted{.kind = Kind::inserted_value, .name = in_.name()};
      in_.expect(")");
      return inserted;
    }
    if (!in_.at_name() && !in_.at("MOD (") && !in_.at("LEFT (") && !in_.at("RIGHT ("))
      in_.fail_expecting("a value");
    return named();
  }

  // The subject if there is one, each WHEN and its THEN, and last the ELSE.
  Expr choice() {
    Expr result = in_.at("WHEN") ? call("CASE") : call("CASE", expression());
    do {
      in_.expect("WHEN");
      result.arguments.push_back(expression());
      in_.expect("THEN");
      result.arguments.push_back(expression());
    } while (in_.at("WHEN"));
    result.arguments.push_back(in_.accept("ELSE") ? expression() : Expr());
    in_.expect("END");
    return result;
  }

  Expr cast() {
    Expr result = call("CAST", expression());
    const bool recodes = in_.accept("USING");
    if (!recodes && !in_.accept(",")) in_.expect("AS");
    result.arguments.push_back(literal(Value::string(recodes ? "CHAR" : cast_type())));
    if (recodes) in_.take();
    if (in_.accept("(")) {
      for (const uint64_t size : in_.list([&] { return in_.integer(); }))
        result.arguments.push_back(literal(Value::integer(size)));
      in_.expect(")");
    }
    Collation unused;
    parse_collation(in_, unused);
    in_.expect(")");
    return result;
  }

  std::string cast_type() {
    if (in_.accept_any({"SIGNED INTEGER", "SIGNED INT", "INTEGER", "INT"})) return "SIGNED";
    if (in_.accept_any({"UNSIGNED INTEGER", "UNSIGNED INT"})) return "UNSIGNED";
    for (const char* type : {"SIGNED", "UNSIGNED", "CHAR", "BINARY", "DECIMAL", "DOUBLE", "FLOAT",
                             "DATE", "DATETIME", "TIME"}) {
      if (in_.accept(type)) return type;
    }
    in_.refuse_after("CAST AS");
  }

  std::optional<Value> constant() {
    // A character set in front of a string changes nothing: all text is UTF-8.
    const bool binary = in_.accept("_binary");
    if (!binary) in_.accept_any({"_utf8", "_utf8mb3", "_utf8mb4"});
    const Token::Kind kind = in_.peek().kind;
    if (kind == Token::Kind::string || kind == Token::Kind::hex_string) {
      engine::Text text{in_.string(), binary || kind == Token::Kind::hex_string};
      while (in_.peek().kind == Token::Kind::string) text.bytes += in_.string();
      return Value(std::move(text));
    }
    if (kind == Token::Kind::number) {
      std::string_view digits = in_.take().text;
      return Value(engine::Number::take(digits).value_or(engine::Number{}));
    }
    if (in_.accept("NULL")) return Value();
    if (in_.accept("TRUE")) return Value::integer(1);
    if (in_.accept("FALSE")) return Value::integer(0);
    return std::nullopt;
  }

  Expr named() {
    const Token first = in_.take();
    const std::string upper = first.kind == Token::Kind::word ? to_upper(first.text) : "";
    if (!upper.empty() && in_.at("(")) return function(upper);
    if (upper == "CURRENT_TIMESTAMP" || upper == "CURRENT_DATE") return call(upper);
    Expr column{.kind = Kind::column, .name = first.value()};
    for (int dots = 0; dots < 2 && in_.accept("."); ++dots) {
      column.table.database = std::move(column.table.name);
      column.table.name = std::exchange(column.name, in_.name());
    }
    return column;
  }

  Expr function(const std::string& name) {
    Expr result = call(name);
    const bool aggregates = name == "COUNT" || name == "MAX" || name == "MIN" || name == "SUM";
    if (aggregates) result.kind = Kind::aggregate;
    if (name == "COUNT" && in_.accept("( * )")) return result;
    if (!aggregates && in_.accept("( )")) return result;
    arguments(result);
    if (aggregates && result.arguments.size() != 1) {
      refuse(engine::Code::wrong_argument_count, "{} takes one argument", name);
    }
    return result;
  }

  void arguments(Expr& of) {
    in_.expect("(");
    refuse_subquery();
    in_.refuse_any({"DISTINCT"});
    do {
      of.arguments.push_back(expression());
    } while (in_.accept(","));
    in_.expect(")");
  }

  void refuse_subquery() {
    if (in_.at("SELECT")) engine::refuse_unsupported("subqueries");
  }

  Parser& in_;
  size_t depth_ = 0;
  size_t brackets_ = 0;
};

}  // namespace

Expr parse_expression(Parser& in) {
  // Most values of a long INSERT are one token, which needs no walk down the levels.
  if (in.peek().kind == Token::Kind::number) {
    Parser ahead = in;
    std::string_view digits = ahead.take().text;
    if (ahead.at(",") || ahead.at(")")) {
      in = ahead;
      return literal(Value(engine::Number::take(digits).value_or(engine::Number{})));
    }
  }
  return ExpressionParser(in).expression();
}

Expr parse_variable(Parser& in) {
  if (in.accept("@")) {
    const Token::Kind kind = in.peek().kind;
    if (kind != Token::Kind::word && kind != Token::Kind::quoted_name) in.fail_expecting("a name");
    return {.kind = Kind::user_variable, .name = to_lower(in.take().value())};
  }
  in.accept("@@");
  in.refuse_any({"PERSIST", "PERSIST_ONLY"});
  const bool global = in.at("GLOBAL");
  if (in.accept_any({"GLOBAL", "SESSION", "LOCAL"})) in.accept(".");
  return {.kind = global ? Kind::global_variable : Kind::system_variable,
          .name = to_lower(in.name())};
}

}  // namespace recount::sql
