#include "torture/sql/workload/server_script.h"

#include <algorithm>
#include <memory>

#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/text.h"
#include "engine/sql/syntax/lexer.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

constexpr size_t kPieceBytes = size_t{64} << 10;

[[noreturn]] void fail_damaged(std::string_view name, const char* cause) {
  fail(Error::Kind::input, "cannot decompress {}, which is cut short or damaged: {}", name,
       cause != nullptr ? cause : "it ends early");
}

// libarchive does not compare gzip's checksums, so a changed bit could become other SQL.
void verify_gzip(std::string_view bytes, std::string_view name) {
  constexpr int kGzipOnly = 16 + MAX_WBITS;
  z_stream stream{.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data())),
                  .avail_in = static_cast<uInt>(bytes.size())};
  int status = inflateInit2(&stream, kGzipOnly);
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> owned(&stream, inflateEnd);
  std::string piece(kPieceBytes, '\0');
  while (status == Z_OK) {
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = kPieceBytes;
    status = inflate(&stream, Z_NO_FLUSH);
    // Another member may follow, or zeros for padding.
    if (status == Z_STREAM_END && stream.avail_in > 0 && *stream.next_in != 0)
      status = inflateReset(&stream);
  }
  if (status != Z_STREAM_END) fail_damaged(name, stream.msg);
}

void read_member(archive* reader, std::string_view name, std::string& text) {
  std::string piece(kPieceBytes, '\0');
  while (const la_ssize_t count = archive_read_data(reader, piece.data(), piece.size())) {
    if (count < 0) fail_damaged(name, archive_error_string(reader));
    text.append(piece, 0, static_cast<size_t>(count));
    if (text.size() > kMaxTextBytes)
      fail(Error::Kind::input, "{} holds more than the limit of {} MiB", name, kMaxTextBytes >> 20);
  }
}

// SET NAMES and its kin, SET client_encoding, or psql's \encoding; in no comment or string.
bool declares_encoding(std::string_view text, Grammar grammar) {
  if (grammar == Grammar::sqlite) return false;
  sql::Lexer lexer(text);
  const auto next = [&] {
    return grammar == Grammar::mysql ? Word{.text = lexer.next().text}
                                     : take_word(text, grammar).value_or(Word());
  };
  bool is_in_set = false;
  for (Word before{.text = ";"}, word = next(); !word.text.empty();
       before = std::exchange(word, next())) {
    if (word.is(";")) is_in_set = false;
    if (word.is("SET")) is_in_set = true;
    if (before.is("\\") && word.is("encoding")) return true;
    if (is_in_set && before.is_one_of({"SET", ",", "SESSION", "LOCAL", "@@", "."}) &&
        word.is_one_of({"character_set_client", "client_encoding"}))
      return true;
    if (!is_in_set || !before.is_one_of({"SET", ","}) ||
        !word.is_one_of({"NAMES", "CHARSET", "CHARACTER"}))
      continue;
    // It may be a column, as in UPDATE t SET names = 1.
    word = next();
    if (!word.is_one_of({"=", ",", ")", "."})) return true;
  }
  return false;
}

// For psql, a semicolon does not end a statement inside brackets, or inside the body of a routine.
class Nesting {
 public:
  void note(const Word& word) {
    if (++words_ == 1) creates_ = word.is("CREATE");
    has_body_ |= creates_ && words_ <= 4 && word.is_one_of({"FUNCTION", "PROCEDURE"});
    if (word.is("(")) ++brackets_;
    if (word.is(")") && brackets_ > 0) --brackets_;
    const bool is_column = std::exchange(after_dot_, word.is("."));
    if (!has_body_ || brackets_ > 0 || is_column) return;
    if (word.is("BEGIN") || (blocks_ > 0 && word.is("CASE"))) ++blocks_;
    if (word.is("END") && blocks_ > 0) --blocks_;
  }
  bool is_open() const { return brackets_ + blocks_ > 0; }

 private:
  size_t words_ = 0;
  size_t brackets_ = 0;
  size_t blocks_ = 0;
  bool creates_ = false;
  bool has_body_ = false;
  bool after_dot_ = false;
};

class Splitter {
 public:
  Splitter(std::string_view text, ClientSyntax syntax, size_t first_line)
      : rest_(text),
        grammar_(syntax.grammar),
        is_complete_(syntax.is_complete),
        counted_to_(text.data()),
        line_(first_line) {}

  std::vector<sql::ScriptStatement> run() {
    while (const std::optional<Word> first = take_word(rest_, grammar_)) {
      const char* start = first->text.data();
      line_ += static_cast<size_t>(std::count(std::exchange(counted_to_, start), start, '\n'));
      if (first->is("#") && rest_.starts_with('>')) {
        expect(without_return(take_line()).substr(1));
      } else if (first->is(grammar_ == Grammar::postgres ? "\\" : ".")) {
        client_command(first->text, without_return(take_line()));
      } else if (!first->is(";")) {
        statement(*first);
      }
    }
    return std::move(statements_);
  }

 private:
  static std::string_view without_return(std::string_view line) {
    return line.substr(0, line.size() - (line.ends_with('\r') ? 1 : 0));
  }

  std::string_view take_line() {
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(rest_.size(), line.size() + 1));
    return line;
  }

  void expect(std::string_view answer) {
    if (!statements_.empty())
      statements_.back().expected.emplace_back(answer.substr(answer.starts_with(' ') ? 1 : 0));
  }

  // There is one database, so \connect has nowhere else to go.
  void client_command(std::string_view mark, std::string_view line) {
    const Word command{.text = line.substr(0, line.find_first_of(" \t"))};
    if (const std::string_view value = trim(line.substr(command.text.size()));
        command.is("encoding") && grammar_ == Grammar::postgres && !value.empty())
      return statements_.push_back(
          {.text = fmt::format("SET client_encoding = {}", value), .line = line_});
    if (command.is_one_of({"restrict", "unrestrict", "connect", "c", "echo", "print", "timing",
                           "timer", "pset", "x", "mode", "header", "headers", "width", "bail"}) ||
        line.starts_with("set ON_ERROR_STOP"))
      return;
    fail(Error::Kind::input, "line {}: {}{} is a command of the {} client, and not SQL", line_,
         mark, printable(command.text), grammar_ == Grammar::postgres ? "psql" : "sqlite3");
  }

  void statement(const Word& first) {
    Nesting nesting;
    Word last = first;
    bool reads_input = false;
    std::optional<Word> word = first;
    const auto ends_at = [&](const Word& semicolon) {
      if (is_complete_ == nullptr) return !nesting.is_open();
      const std::string text(first.text.begin(), semicolon.text.end());
      return text.find('\0') != std::string::npos || is_complete_(text);
    };
    for (; word && !(word->is(";") && ends_at(*word)); word = take_word(rest_, grammar_)) {
      nesting.note(*word);
      reads_input |= last.is("FROM") && word->is("STDIN");
      last = *word;
    }
    sql::ScriptStatement& found = statements_.emplace_back(
        sql::ScriptStatement{.text = std::string(first.text.begin(), last.text.end()),
                             .line = line_,
                             .complete = word.has_value()});
    if (reads_input && first.is("COPY")) take_copy_data(found);
    if (found.text.find('\0') != std::string::npos)
      fail(Error::Kind::input,
           "line {}: the statement has a NUL byte, at which the database would stop reading it",
           line_);
  }

  void take_copy_data(sql::ScriptStatement& copy) {
    take_line();
    copy.text += ';';
    for (copy.complete = false; !copy.complete && !rest_.empty();) {
      std::string_view row = take_line();
      if (without_return(row) == "\\.") row = without_return(row);
      if (row != "\\." && row.starts_with("\\.") && trim(row) == "\\.")
        fail(Error::Kind::input,
             "line {}: the lines of this COPY end in spaces, even its last, \\.; remove them",
             line_);
      copy.text.append("\n").append(row);
      copy.complete = copy.text.ends_with(kEndOfCopy);
    }
  }

  std::string_view rest_;
  const Grammar grammar_;
  const decltype(ClientSyntax::is_complete) is_complete_;
  const char* counted_to_;  // the place that `line_` is that of
  size_t line_;
  std::vector<sql::ScriptStatement> statements_;
};

}  // namespace

std::string decompress(std::string_view bytes, std::string_view name) {
  const std::unique_ptr<archive, decltype(&archive_read_free)> owned(archive_read_new(),
                                                                     archive_read_free);
  archive* reader = owned.get();
  // Not all that there are: libarchive would run a program for some.
  for (const auto support :
       {archive_read_support_filter_gzip, archive_read_support_filter_zstd,
        archive_read_support_filter_xz, archive_read_support_filter_bzip2,
        archive_read_support_filter_lz4, archive_read_support_format_zip_streamable,
        archive_read_support_format_tar, archive_read_support_format_raw,
        archive_read_support_format_empty})
    support(reader);
  if (archive_read_open_memory(reader, bytes.data(), bytes.size()) != ARCHIVE_OK)
    fail_damaged(name, archive_error_string(reader));
  std::string text;
  archive_entry* entry = nullptr;
  for (size_t files = 0;;) {
    const int status = archive_read_next_header(reader, &entry);
    if (status == ARCHIVE_EOF) break;
    // It warns of a name that the locale cannot show.
    if (status < ARCHIVE_WARN) fail_damaged(name, archive_error_string(reader));
    if (archive_entry_filetype(entry) == AE_IFDIR) continue;
    if (++files > 1 || (archive_format(reader) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_TAR)
      fail(Error::Kind::input, "{} is an archive of files; unpack it, and give the SQL", name);
    read_member(reader, name, text);
  }
  // The last filter is the one that only reads the bytes.
  const int filters = archive_filter_count(reader);
  if (filters > 1 && archive_filter_code(reader, filters - 2) == ARCHIVE_FILTER_GZIP)
    verify_gzip(bytes, name);
  return text;
}

std::string decode_for_server(std::string_view bytes, std::string_view name, Grammar grammar) {
  const auto tidied = [](std::string text) {
    if (text.starts_with(kByteOrderMark)) text.erase(0, kByteOrderMark.size());
    const bool ends_lines_with_return =
        text.find('\n') == std::string::npos &&
        (text.find(";\r") != std::string::npos || text.ends_with('\r'));
    if (ends_lines_with_return) unify_line_ends(text);
    return text;
  };
  std::string text = tidied(std::string(bytes));
  if (declares_encoding(text, grammar)) return text;
  text = tidied(to_utf8(bytes, name));
  unify_line_ends(text, '\r');
  return text;
}

std::vector<sql::ScriptStatement> split_script(std::string_view text, ClientSyntax syntax,
                                               size_t first_line, std::string& delimiter) {
  return syntax.grammar == Grammar::mysql ? sql::split_script(text, first_line, delimiter)
                                          : Splitter(text, syntax, first_line).run();
}

std::vector<sql::ScriptStatement> split_script(std::string_view text, ClientSyntax syntax,
                                               size_t first_line) {
  std::string delimiter = ";";
  return split_script(text, syntax, first_line, delimiter);
}

}  // namespace recount::torture
