#include "engine/sql/notices.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::sql {
namespace {

using Notices = std::vector<std::string>;

Notices with_engine(Notices notices, const std::string& engine, const engine::Policy& policy) {
  const auto is = [&](std::string_view name) { return equal_ignoring_case(engine, name); };
  if (engine.empty() || is(policy.transactional ? "InnoDB" : "MyISAM")) return notices;
  std::string use(policy.server.target);
  if (is("MyISAM")) use = "--policy myisam, or " + use;
  if (is("InnoDB")) use = "--policy mysql-8.0, mysql-5.7 or mariadb, or " + use;
  notices.push_back(fmt::format(
      "ENGINE={} has no effect: every table counts as the policy {} does. For its answers, use {}",
      engine, policy.name, use));
  return notices;
}

Notices for_settings(const Set& set, const engine::Policy& policy) {
  Notices notices;
  for (const auto& [variable, value] : set.items) {
    if (variable.kind == Expr::Kind::user_variable) continue;
    const bool is_off =
        value.value == Value::integer(0) || equal_ignoring_case(value.value.to_string(), "OFF");
    if (variable.name == "default_storage_engine" && value.value.text() != nullptr) {
      notices = with_engine(std::move(notices), value.value.to_string(), policy);
    } else if (variable.name == "information_schema_stats_expiry" && !is_off) {
      notices.push_back(
          fmt::format("{} has no effect: the engine always shows the next id. For MySQL 8.0's "
                      "cached one, use {}",
                      variable.name, engine::kMySql80.target));
    } else if (variable.name == "sql_auto_is_null" && !is_off) {
      notices.push_back(fmt::format("{} has no effect. For its answers, use {}", variable.name,
                                    policy.server.target));
    }
  }
  return notices;
}

}  // namespace

Notices notices_for(const Statement& statement, const engine::Policy& policy) {
  if (const auto* create = std::get_if<CreateTable>(&statement))
    return with_engine(create->notices, create->options.engine, policy);
  if (const auto* alter = std::get_if<AlterTable>(&statement))
    return with_engine(alter->notices, alter->options.engine, policy);
  const auto* set = std::get_if<Set>(&statement);
  return set == nullptr ? Notices() : for_settings(*set, policy);
}

}  // namespace recount::sql
