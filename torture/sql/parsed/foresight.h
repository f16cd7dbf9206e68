// Works out which rows a statement will write, before it runs, as patterns (oracle/row_text.h).
// A value is spelled out only where the database is sure to keep it as it is given.

#pragma once

#include "engine/sql/syntax/ast.h"
#include "torture/sql/targets/dialect.h"

namespace recount::torture {

// All rows of the table after ALTER TABLE, given those before. Nothing if the statement cannot
// succeed.
std::optional<std::vector<std::string>> foresee_altered(const sql::AlterTable& alter,
                                                        const sql::Reply& before);

// The rows of a table that CREATE TABLE … SELECT makes, given the result of the SELECT.
std::vector<std::string> foresee_created(const sql::CreateTable& create,
                                         const sql::Reply& selected);

using Patterns = std::vector<std::string>;

// A value that a statement gives; nothing if only the database can work it out.
using Given = std::optional<engine::Value>;
using GivenRows = std::vector<std::vector<Given>>;

GivenRows given_by(const sql::Insert::Values& values);
// `source` is the table that it selects from, and `selected` what it finds there.
GivenRows given_by(const sql::Select& select, const TableShape& source, const sql::Reply& selected);
// Nothing unless the file is tab-separated lines with no escapes.
std::optional<GivenRows> given_by(const sql::FileFormat& format, std::string_view file);

// `existing` are the rows that ON DUPLICATE KEY UPDATE could meet. Nothing if the statement names
// a column that the table lacks.
std::optional<Patterns> foresee_inserted(const sql::Insert& insert, const TableShape& shape,
                                         const GivenRows& given, const sql::Reply& existing);

// What becomes of the rows in `matched`.
std::optional<Patterns> foresee_updated(const std::vector<sql::Assignment>& assignments,
                                        const TableShape& shape, const sql::Reply& matched);

}  // namespace recount::torture
