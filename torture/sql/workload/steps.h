// What the steps of a plan mean to a database. Each is a statement of SQL, or a CRASH AT.

#pragma once

#include <string>
#include <vector>

#include "engine/options.h"
#include "engine/sql/syntax/ast.h"
#include "faults/points/points.h"
#include "torture/harness/plan.h"

namespace recount::torture {

// It refers to the step's text. Nothing if that is malformed, as an image's may be.
std::optional<sql::Statement> parsed(const Step& step);
bool creates_table(const Step& step);
bool takes_whole_tables(const Step& step);  // DDL, and the start and the end of an export

bool is_command(const sql::Statement& statement, sql::Command::Verb verb);

// Whether it leaves the table's name, columns, rows, their order and the counter as they are.
bool only_reorganises(const sql::AlterTable& alter);

std::string statement_of(const KillPoint& kill_point);  // CRASH AT …
std::optional<KillPoint> kill_point_of(const Step& step);
std::vector<KillPoint> all_kill_points(const Plan& plan);
bool needs_recorder(const Plan& plan);

// A script for `recount explore` and `recount sql`, with comments where SQL cannot say it.
std::string to_script(const Scenario& scenario);

// SQL statements and crashes, not counting CONNECTION.
size_t count_statements(const Scenario& scenario);

// The engine's fault points, by the names that users and plans give them.

// Each throws an input error if there is none. The second also does if `options` never pass it.
const faults::PointInfo& find_point(const std::string& name);
const faults::PointInfo& find_point(const std::string& name, const engine::Options& options);

// Those that `options` pass; all of them for an empty glob. Throws if it matches none.
std::vector<std::string> points_matching(const std::string& glob, const engine::Options& options);

}  // namespace recount::torture
