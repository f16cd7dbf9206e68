// What the engine leaves to real servers. It is refused by its name wherever it stands in a
// statement, and never as a syntax error.

#include <array>

#include "engine/sql/syntax/parser.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

struct LeftOut {
  std::string_view phrase;
  std::string_view name;
};

constexpr auto kObjects = std::to_array<LeftOut>({
    {"TRIGGER", "triggers"},
    {"TRIGGERS", "triggers"},
    {"PROCEDURE", "stored routines (PROCEDURE)"},
    {"FUNCTION", "stored routines (FUNCTION)"},
    {"PACKAGE", "stored routines (PACKAGE)"},
    {"EVENT", "events"},
    {"VIEW", "views"},
    {"SEQUENCE", "sequences"},
});

constexpr auto kStatements = std::to_array<LeftOut>({
    {"CALL", "stored routines (CALL)"},
    {"BEGIN NOT ATOMIC", "stored routines (BEGIN NOT ATOMIC)"},
    {"DECLARE", "stored routines (DECLARE)"},
    {"IF", "stored routines (IF)"},
    {"WHILE", "stored routines (WHILE)"},
    {"FOR", "stored routines (FOR)"},
    {"REPEAT", "stored routines (REPEAT)"},
    {"LOOP", "stored routines (LOOP)"},
});

// Looked for only in a statement that could not be parsed.
constexpr auto kAnywhere = std::to_array<LeftOut>({
    {"PARTITION", "partitions"},
    {"REMOVE PARTITIONING", "partitions"},
    {"NEXT VALUE FOR", "sequences"},
    {"PREVIOUS VALUE FOR", "sequences"},
    {"GENERATED ALWAYS", "generated columns"},
    {"SYSTEM VERSIONING", "system-versioned tables"},
});

template <size_t kCount>
void refuse_listed(const Parser& in, const std::array<LeftOut, kCount>& list) {
  for (const LeftOut& each : list) {
    if (in.at(each.phrase)) engine::refuse_unsupported(each.name);
  }
}

}  // namespace

void refuse_stored_objects(Parser in) {
  refuse_listed(in, kStatements);
  if (!in.accept_any({"CREATE", "ALTER", "DROP", "SHOW CREATE", "SHOW"})) return;
  // The kind of object may follow OR REPLACE, ALGORITHM = …, DEFINER = … and SQL SECURITY ….
  while (in.accept_any({"OR REPLACE", "TEMPORARY", "AGGREGATE"})) {
  }
  const bool has_preamble = in.at("ALGORITHM") || in.at("DEFINER") || in.at("SQL SECURITY");
  do {
    refuse_listed(in, kObjects);
  } while (has_preamble && in.take().kind != Token::Kind::end);
}

void refuse_left_out_clauses(Parser in) {
  do {
    refuse_listed(in, kAnywhere);
  } while (in.take().kind != Token::Kind::end);
}

}  // namespace recount::sql
