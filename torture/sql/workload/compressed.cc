#include "torture/sql/workload/compressed.h"

#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>

#include <memory>

#include "base/encoding.h"
#include "base/error.h"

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

}  // namespace recount::torture
