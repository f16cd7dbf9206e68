#include "torture/findings/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <zstd.h>

#include <algorithm>
#include <climits>
#include <memory>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::torture {
namespace {

using Archive = std::unique_ptr<archive, int (*)(archive*)>;

// So that a million empty files count for something too.
constexpr uint64_t kBytesPerEntry = 4096;

void check(const Archive& handle, la_ssize_t status) {
  if (status >= 0) return;
  const char* message = archive_error_string(handle.get());
  fail(Error::Kind::input, "{}", message != nullptr ? message : "the archive is damaged");
}

la_ssize_t append_to_string(archive* /*handle*/, void* out, const void* bytes, size_t size) {
  static_cast<std::string*>(out)->append(static_cast<const char*>(bytes), size);
  return static_cast<la_ssize_t>(size);
}

// Grows as bytes really arrive, so a false size costs nothing.
Blob read_content(const Archive& reader, const std::string& path, uint64_t size) {
  std::string piece(std::min(size, Blob::kChunkBytes), '\0');
  Blob content;
  while (content.size() < size) {
    const la_ssize_t count = archive_read_data(
        reader.get(), piece.data(), std::min<uint64_t>(piece.size(), size - content.size()));
    if (count <= 0)
      fail(Error::Kind::input, "{} is shorter than it says, or damaged", printable(path));
    content.write(content.size(), std::string_view(piece).substr(0, static_cast<size_t>(count)));
  }
  return content;
}

Node::Kind kind_of(archive_entry* entry, const std::string& path) {
  const auto type = archive_entry_filetype(entry);
  if (archive_entry_hardlink(entry) != nullptr || (type != AE_IFREG && type != AE_IFDIR)) {
    fail(Error::Kind::input, "{} is a link or a device", printable(path));
  }
  return type == AE_IFDIR ? Node::Kind::directory : Node::Kind::file;
}

// libarchive would leave out zstd's checksum, and tar has none for contents.
std::string compress(std::string_view tar) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  std::string bytes(ZSTD_compressBound(tar.size()), '\0');
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  const size_t size =
      ZSTD_compress2(context.get(), bytes.data(), bytes.size(), tar.data(), tar.size());
  if (ZSTD_isError(size) != 0)
    fail(Error::Kind::io, "cannot compress: {}", ZSTD_getErrorName(size));
  bytes.resize(size);
  return bytes;
}

// And it stops reading at the end of the tar, before that checksum.
void verify_to_the_end(std::string_view bytes, uint64_t max_bytes) {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                     ZSTD_freeDCtx);
  std::string piece(ZSTD_DStreamOutSize(), '\0');
  ZSTD_inBuffer in{bytes.data(), bytes.size(), 0};
  for (uint64_t total = 0; total <= max_bytes;) {
    ZSTD_outBuffer out{piece.data(), piece.size(), 0};
    const size_t pending = ZSTD_decompressStream(context.get(), &out, &in);
    if (ZSTD_isError(pending) != 0)
      fail(Error::Kind::input, "it is damaged: {}", ZSTD_getErrorName(pending));
    if (in.pos == in.size && pending == 0) return;
    if (in.pos == in.size && out.pos < out.size) fail(Error::Kind::input, "it is cut short");
    total += out.pos;
  }
  fail(Error::Kind::input, "it unpacks to more than {} MiB", max_bytes >> 20);
}

void add_with_parents(Tree& tree, const std::string& path, const Node& node) {
  const bool is_directory = node.kind == Node::Kind::directory;
  const auto [entry, is_new] = tree.try_emplace(path, node);
  if (!is_new && !(is_directory && entry->second.kind == Node::Kind::directory)) {
    fail(Error::Kind::input, "{} is there twice", printable(path));
  }
  if (is_new && path.find('/') != std::string::npos)
    add_with_parents(tree, parent_path(path), {Node::Kind::directory});
}

}  // namespace

bool is_plain_path(const std::string& path) {
  constexpr size_t kMaxDepth = 64;
  const std::vector<std::string> parts = split(path, '/');
  return path.size() < PATH_MAX / 2 && parts.size() <= kMaxDepth &&
         path.find('\0') == std::string::npos &&
         std::none_of(parts.begin(), parts.end(), [](const std::string& part) {
           return part.empty() || part == "." || part == "..";
         });
}

std::string write_archive(const Tree& tree) {
  std::string bytes;
  const Archive writer(archive_write_new(), archive_write_free);
  // GNU tar keeps names as bytes, whatever the locale.
  check(writer, archive_write_set_format_gnutar(writer.get()));
  check(writer, archive_write_set_bytes_in_last_block(writer.get(), 1));
  check(writer, archive_write_open(writer.get(), &bytes, nullptr, append_to_string, nullptr));
  for (const auto& [path, node] : tree) {
    const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                         archive_entry_free);
    archive_entry_copy_pathname(entry.get(), path.c_str());
    archive_entry_set_filetype(entry.get(),
                               node.kind == Node::Kind::directory ? AE_IFDIR : AE_IFREG);
    archive_entry_set_perm(
        entry.get(),
        node.attributes.mode.value_or(node.kind == Node::Kind::file ? 0644 : 0755) & ACCESSPERMS);
    archive_entry_set_size(entry.get(), static_cast<la_int64_t>(node.content.size()));
    check(writer, archive_write_header(writer.get(), entry.get()));
    for (uint64_t at = 0; at < node.content.size(); at += Blob::kChunkBytes) {
      const std::string piece =
          node.content.read(at, std::min(Blob::kChunkBytes, node.content.size() - at));
      check(writer, archive_write_data(writer.get(), piece.data(), piece.size()));
    }
  }
  check(writer, archive_write_close(writer.get()));
  return compress(bytes);
}

Tree read_archive(std::string_view bytes, uint64_t max_bytes) {
  const Archive reader(archive_read_new(), archive_read_free);
  check(reader, archive_read_support_filter_zstd(reader.get()));
  check(reader, archive_read_support_format_tar(reader.get()));
  check(reader, archive_read_open_memory(reader.get(), bytes.data(), bytes.size()));
  Tree tree;
  uint64_t left = max_bytes;
  for (archive_entry* entry = nullptr;;) {
    const int status = archive_read_next_header(reader.get(), &entry);
    if (status == ARCHIVE_EOF) break;
    // It warns of a name that the locale cannot show, and gives its bytes all the same.
    if (status != ARCHIVE_WARN || archive_entry_pathname(entry) == nullptr) check(reader, status);
    const char* name = archive_entry_pathname(entry);
    std::string path = name != nullptr ? name : "";
    if (path.starts_with("./")) path.erase(0, 2);
    if (path.size() > 1 && path.ends_with('/')) path.pop_back();
    if (path.empty() || path == ".") continue;
    if (!is_plain_path(path))
      fail(Error::Kind::input, "the path {} leads outside it, or is too long or deep",
           printable(abridged(path)));
    const Node::Kind kind = kind_of(entry, path);
    const auto size = static_cast<uint64_t>(archive_entry_size(entry));
    if (size > left || left - size < kBytesPerEntry) {
      fail(Error::Kind::input, "with {} it unpacks to more than {} MiB", printable(path),
           max_bytes >> 20);
    }
    left -= size + kBytesPerEntry;
    Node node{kind, read_content(reader, path, size)};
    if (kind == Node::Kind::file && (archive_entry_perm(entry) & S_IXUSR) != 0)
      node.attributes.mode = 0755;
    add_with_parents(tree, path, node);
  }
  if (archive_filter_code(reader.get(), 0) == ARCHIVE_FILTER_ZSTD)
    verify_to_the_end(bytes, max_bytes);
  return tree;
}

void drop_set_id_bits(Attributes& attributes, Node::Kind kind) {
  if (attributes.mode && kind != Node::Kind::directory) *attributes.mode &= ~(S_ISUID | S_ISGID);
}

}  // namespace recount::torture
