#include "engine/sql/dml/load_data.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/file.h"
#include "engine/sql/syntax/lexer.h"
#include "engine/sql_error.h"

namespace recount::sql {
namespace {

using engine::Code;

class RecordReader {
 public:
  RecordReader(const FileFormat& format, std::string_view text) : format_(format), rest_(text) {
    // Unless the file is binary, its line ends have become \n, whatever they were.
    if (format_.character_set == "binary") return;
    if (format_.line_end == "\r\n" || format_.line_end == "\r") format_.line_end = "\n";
  }

  void read(const RecordVisitor& visit) {
    for (uint64_t record = 0; !rest_.empty(); ++record) {
      const bool ignored = record < format_.ignored_lines;
      if (!ignored && !skip_to_line_start()) return;
      // Blank lines at the end of a file are not rows.
      if (rest_.find_first_not_of('\n') == std::string_view::npos) return;
      const size_t line = line_;
      engine::Row fields;
      do {
        fields.push_back(field());
      } while (!accept(format_.line_end) && accept(format_.field_end));
      if (!ignored) visit(fields, line);
    }
  }

 private:
  std::string_view take(size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    line_ += static_cast<size_t>(std::count(taken.begin(), taken.end(), '\n'));
    rest_.remove_prefix(taken.size());
    return taken;
  }

  bool at(std::string_view text) const { return !text.empty() && rest_.starts_with(text); }
  bool accept(std::string_view text) { return at(text) && !take(text.size()).empty(); }
  bool at_field_end() const {
    return rest_.empty() || at(format_.field_end) || at(format_.line_end);
  }

  bool skip_to_line_start() {
    const size_t start = rest_.find(format_.line_start);
    if (start != std::string_view::npos) take(start + format_.line_start.size());
    return start != std::string_view::npos;
  }

  void take_character(std::string& text) {
    const bool escaped =
        format_.escape != format_.enclosure && rest_.size() > 1 && accept(format_.escape);
    const char c = take(1)[0];
    text += escaped ? unescape(c) : c;
  }

  Value field() {
    if (accept(format_.enclosure)) return enclosed_field();
    const std::string_view start = rest_;
    std::string text;
    while (!at_field_end()) take_character(text);
    const std::string_view written = start.substr(0, start.size() - rest_.size());
    const bool is_null = (!format_.escape.empty() && written == format_.escape + "N") ||
                         (!format_.enclosure.empty() && written == "NULL");
    return is_null ? Value() : Value::string(std::move(text));
  }

  Value enclosed_field() {
    const size_t line = line_;
    std::string text;
    while (!rest_.empty()) {
      if (!accept(format_.enclosure)) {
        take_character(text);
      } else if (at_field_end()) {
        return Value::string(std::move(text));
      } else {
        accept(format_.enclosure);
        text += format_.enclosure;
      }
    }
    refuse(Code::too_few_fields, "The quote at line {} of {} is never closed", line, format_.path);
  }

  FileFormat format_;
  std::string_view rest_;
  size_t line_ = 1;
};

// What is wrong with this file fails the statement, and says nothing about the engine's own files.
std::string read_text(const FileFormat& format) {
  try {
    std::string bytes = read_file(format.path, kMaxTextBytes);
    if (format.character_set == "binary") return bytes;
    return decode_text(bytes, format.path);
  } catch (const Error& error) {
    throw engine::SqlError(
        error.kind() == Error::Kind::io ? Code::file_not_found : Code::bad_encoding, error.what());
  }
}

}  // namespace

void read_records(const FileFormat& format, const RecordVisitor& visit) {
  const std::string text = read_text(format);
  RecordReader(format, text).read(visit);
}

}  // namespace recount::sql
