#pragma once

#include <string>
#include <vector>

#include "engine/sql/reply.h"
#include "engine/sql/syntax/script.h"

// Replies as the mysql client prints them.
namespace recount::cli {

std::string format_batch(const sql::Reply& reply, bool with_names);
std::string format_boxed(const sql::Reply& reply, bool with_names);
std::string format_vertical(const sql::Reply& reply, bool with_names);
std::string format_error(const sql::Reply& reply, std::optional<size_t> line);

// What the "#>" lines of a script say about a reply: its rows, or "ERROR 1062".
std::vector<std::string> answer_lines(const sql::Reply& reply);

// A line for each thing that the statement has accepted and will not act on.
std::string format_notices(const sql::Reply& reply, std::optional<size_t> line);

}  // namespace recount::cli
