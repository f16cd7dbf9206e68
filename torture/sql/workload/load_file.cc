#include "torture/sql/workload/load_file.h"

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::torture {

std::optional<std::string> file_loaded_by(const Step& step) {
  const std::optional<sql::Statement> statement = parsed(step);
  const auto* insert = statement ? std::get_if<sql::Insert>(&*statement) : nullptr;
  const auto* file = insert != nullptr ? std::get_if<sql::FileFormat>(&insert->source) : nullptr;
  return file != nullptr ? std::optional(file->path) : std::nullopt;
}

std::optional<LoadFile> LoadFile::read_by(const Step& step) {
  constexpr uint64_t kMaxRows = 10'000;
  const std::string name = file_loaded_by(step).value_or("");
  std::vector<std::string> parts = split(split(name, '.').front(), '-');
  parts.resize(4);
  const auto number = [&](size_t index) { return parse_unsigned(parts[index]).value_or(0); };
  const LoadFile file{number(1), number(2), number(3)};
  return file.name() == name && file.rows <= kMaxRows ? std::optional(file) : std::nullopt;
}

std::string LoadFile::name() const { return fmt::format("rows-{}-{}-{}.tsv", rows, lane, value); }

std::string LoadFile::load_into(const std::string& table, bool has_lanes) const {
  return fmt::format("LOAD DATA INFILE '{}' INTO TABLE {} ({}, v)", name(), table,
                     has_lanes ? "lane" : "@lane");
}

std::string LoadFile::shell_command() const {
  return fmt::format("yes $'{}\\t{}' | head -n {} >{}", lane, value, rows, name());
}

std::optional<std::string> as_insert(const Step& step) {
  const std::optional<LoadFile> file = LoadFile::read_by(step);
  if (!file) return std::nullopt;
  const std::string table = std::get<sql::Insert>(*parsed(step)).table.name;
  const bool has_lanes = step.text == file->load_into(table, true);
  if (!has_lanes && step.text != file->load_into(table, false)) return std::nullopt;
  const std::string row = has_lanes ? fmt::format("({}, {})", file->lane, file->value)
                                    : fmt::format("({})", file->value);
  return fmt::format("INSERT INTO {} ({}v) VALUES {}", table, has_lanes ? "lane, " : "",
                     join(std::vector(file->rows, row), ", "));
}

void write_load_files(const Plan& plan, const std::string& directory) {
  for (const std::string& name : list_directory(directory)) {
    if (name.ends_with(".tsv")) remove_tree(join_path(directory, name));
  }
  for (const Step& step : plan.steps) {
    if (const std::optional<LoadFile> file = LoadFile::read_by(step)) {
      write_file(
          join_path(directory, file->name()),
          join(std::vector(file->rows, fmt::format("{}\t{}\n", file->lane, file->value)), ""));
    }
  }
}

}  // namespace recount::torture
