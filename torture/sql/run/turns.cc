#include "torture/sql/run/turns.h"

#include <algorithm>
#include <map>

#include "torture/sql/workload/outline.h"

namespace recount::torture {
namespace {

using Verb = sql::Command::Verb;

// For each connection. That is room for all of them to be in a short transaction at once.
constexpr size_t kStepsAhead = 4;

struct TableNames {
  void operator()(const sql::Insert& insert) {
    names.insert(insert.table.name);
    if (const auto* select = std::get_if<sql::Select>(&insert.source)) (*this)(*select);
  }
  void operator()(const sql::CreateTable& create) {
    names.insert({create.table.name, create.like.value_or(create.table).name});
    if (create.fill) (*this)(*create.fill);
  }
  void operator()(const sql::AlterTable& alter) {
    names.insert({alter.table.name, alter.new_name.value_or(alter.table).name});
  }
  void operator()(const sql::RenameTables& rename) {
    for (const auto& [from, to] : rename.pairs) names.insert({from.name, to.name});
  }
  void operator()(const sql::DropTables& drop) {
    for (const sql::TableName& table : drop.tables) names.insert(table.name);
  }
  void operator()(const sql::LockTables& lock) {
    for (const sql::LockTables::Item& item : lock.items) names.insert(item.table.name);
  }
  template <class Other>
  void operator()(const Other& statement) {
    if constexpr (requires { statement.table.name; }) names.insert(statement.table.name);
  }

  std::set<std::string>& names;
};

bool keeps_tables(const sql::Statement& statement) {
  const auto* alter = std::get_if<sql::AlterTable>(&statement);
  return alter != nullptr ? only_reorganises(*alter)
                          : std::holds_alternative<sql::Maintain>(statement);
}

}  // namespace

Turns::Turns(const std::vector<Step>& steps) {
  std::map<std::string, std::set<std::string>> in_transactions;  // tables, by connection
  for (const Step& step : steps) {
    Claim& claim = add_claim(step);
    const std::optional<sql::Statement> statement = parsed(step);
    if (!statement) continue;
    const auto is = [&](Verb verb) { return is_command(*statement, verb); };
    claim.is_ddl = takes_whole_tables(step);
    claim.replaces_tables = claim.is_ddl && !keeps_tables(*statement);
    claim.reads_all_tables = is(Verb::rollback_to);
    std::visit(TableNames{claim.tables}, *statement);
    claim.tables.erase("");

    if (const auto open = in_transactions.find(step.connection); open != in_transactions.end()) {
      open->second.merge(claim.tables);
      claim.tables = open->second;
      if (is(Verb::commit) || is(Verb::rollback)) in_transactions.erase(open);
    }
    if (is(Verb::begin)) in_transactions[step.connection].clear();
  }
}

// What a transaction has redefined shows at its end, so all of its later steps run alone too.
Turns::Turns(const std::vector<Step>& steps, Grammar grammar) {
  std::map<std::string, bool> has_redefined;  // by the connections that are in a transaction
  for (const Step& step : steps) {
    const Words words = words_of(step.text, grammar);
    const Outline outline = Outline::of(words, grammar);
    if (has_phrase(words, {"BEGIN"})) has_redefined.try_emplace(step.connection);
    const auto open = has_redefined.find(step.connection);
    Claim& claim = add_claim(step);
    claim.is_ddl = claim.reads_all_tables =
        !outline.is_plain || (open != has_redefined.end() && open->second);
    if (open != has_redefined.end()) open->second = claim.is_ddl;
    if (outline.kind == Call::Kind::commit || outline.kind == Call::Kind::rollback)
      has_redefined.erase(step.connection);
  }
}

Turns::Claim& Turns::add_claim(const Step& step) {
  connections_.insert(step.connection);
  largest_lead_ = kStepsAhead * connections_.size();
  unfinished_.insert(claims_.size());
  return claims_.emplace_back();
}

bool Turns::may_overlap(size_t first, size_t second) const {
  const Claim& a = claims_[first];
  const Claim& b = claims_[second];
  if (a.is_ddl == b.is_ddl) return !a.is_ddl;
  if (a.reads_all_tables || b.reads_all_tables) return false;
  return (!a.replaces_tables && !b.replaces_tables) ||
         std::none_of(a.tables.begin(), a.tables.end(),
                      [&](const std::string& table) { return b.tables.contains(table); });
}

void Turns::wait_for(size_t index) {
  std::unique_lock lock(mutex_);
  finished_.wait(lock, [&] {
    return index <= *unfinished_.begin() + largest_lead_ &&
           std::all_of(unfinished_.begin(), unfinished_.find(index),
                       [&](size_t earlier) { return may_overlap(earlier, index); });
  });
}

void Turns::finish(size_t index) {
  const std::lock_guard lock(mutex_);
  unfinished_.erase(index);
  finished_.notify_all();
}

}  // namespace recount::torture
