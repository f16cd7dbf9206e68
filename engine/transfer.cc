#include "engine/transfer.h"

#include "base/text.h"
#include "engine/sql_error.h"

namespace recount::engine {
namespace {

constexpr std::string_view kMagic = "recount export 1\n";

struct RowsFile {
  std::vector<std::string> column_types;
  std::vector<std::string> rows;
  RECOUNT_FIELDS(column_types, rows)
};

std::vector<std::string> column_types(const Table& table) {
  std::vector<std::string> types;
  for (const Column& column : table.schema().columns) {
    types.push_back(fmt::format("{} {}", column.declared, column.nullable ? "null" : "not null"));
  }
  return types;
}

std::string folder_of(Engine& engine) { return join_path(engine.path(), "export"); }

// As in MySQL, what a file name cannot hold is written as @ and a number.
std::string file_of(Engine& engine, const Table& table, std::string_view suffix) {
  std::string name;
  for (const char c : table.name()) {
    const bool special = c == '/' || c == '.' || c == '@' || (c >= 0 && c < ' ');
    name += special ? fmt::format("@{:04x}", static_cast<int>(c)) : std::string(1, c);
  }
  // As an error of the storage, it would stop all writes.
  constexpr size_t kMaxNameBytes = 247;  // 255, less the suffixes
  if (name.size() > kMaxNameBytes)
    refuse(Code::name_too_long, "The name '{}' is too long for a file", table.name());
  return join_path(folder_of(engine), name + std::string(suffix));
}

template <class T>
void write_part(const std::string& path, const T& value) {
  replace_file(path, with_checksum(std::string(kMagic) + encode(value)));
}

template <class T>
T read_part(const std::string& path) {
  const std::string bytes = read_file(path);
  const std::optional<std::string_view> body = verified(bytes);
  if (!body || !body->starts_with(kMagic)) {
    refuse(Code::schema_mismatch, "{} is damaged, or was not exported by recount", path);
  }
  return decode<T>(body->substr(kMagic.size()));
}

}  // namespace

void export_table(Engine& engine, const Table& table, Transaction& transaction) {
  RowsFile file{.column_types = column_types(table)};
  table.scan(transaction, std::nullopt, dictionary::Direction::ascending,
             [&](std::string_view /*key*/, Row&& row) {
               file.rows.push_back(encode_row(row));
               return true;
             });
  engine.storage().throw_if_failed();
  faults::pass(faults::Point::export_files_before);
  make_directories(folder_of(engine));
  sync_directory(engine.path());
  const std::string counter_path = file_of(engine, table, ".cfg");
  remove_tree(counter_path);
  sync_directory(folder_of(engine));
  write_part(file_of(engine, table, ".ibd"), file);
  write_part(counter_path, table.counter() ? table.counter()->next() : 1);
  faults::pass(faults::Point::export_files_after);
}

Exported read_export(Engine& engine, const Table& table) {
  const std::string rows_path = file_of(engine, table, ".ibd");
  const std::string counter_path = file_of(engine, table, ".cfg");
  if (!exists(rows_path)) refuse(Code::tablespace_missing, "Tablespace is missing: {}", rows_path);
  const auto file = read_part<RowsFile>(rows_path);
  if (file.column_types != column_types(table)) {
    refuse(Code::schema_mismatch, "Schema mismatch: {} has the columns ({})", rows_path,
           join(file.column_types, ", "));
  }
  Exported exported;
  for (const std::string& bytes : file.rows) {
    if (exported.rows.emplace_back(decode_row(bytes)).size() != file.column_types.size()) {
      refuse(Code::schema_mismatch, "Schema mismatch: a row of {} does not fit", rows_path);
    }
  }
  if (exists(counter_path)) exported.next = read_part<uint64_t>(counter_path);
  return exported;
}

}  // namespace recount::engine
