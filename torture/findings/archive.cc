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
#include "faults/tree/blob_file.h"

namespace recount::torture {
namespace {

using Archive = std::unique_ptr<archive, int (*)(archive*)>;
using Entry = std::unique_ptr<archive_entry, void (*)(archive_entry*)>;

// So that a million empty files count for something too.
constexpr uint64_t kBytesPerEntry = 64 << 10;
// Fewer are simply stored as zeros, which every tar can read.
constexpr uint64_t kManyHoleBytes = 16 << 20;

// An exception must not pass through libarchive, so a callback leaves it here.
struct Stream {
  std::exception_ptr failure;

  template <class Work>
  la_ssize_t attempt(Work work) {
    try {
      return static_cast<la_ssize_t>(work());
    } catch (...) {
      failure = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  void check(const Archive& handle, la_ssize_t status) const {
    if (failure) std::rethrow_exception(failure);
    if (status >= 0) return;
    const char* message = archive_error_string(handle.get());
    fail(Error::Kind::input, "{}", message != nullptr ? message : "the archive is damaged");
  }
};

void take_from(uint64_t& bytes_left, const std::string& path, uint64_t size) {
  if (size > bytes_left || bytes_left - size < kBytesPerEntry)
    fail(Error::Kind::input, "with {} it unpacks to more than {} GiB", printable(path),
         kMaxArchiveBytes >> 30);
  bytes_left -= size + kBytesPerEntry;
}

bool is_sparse(const Blob& content) {
  return content.size() - content.data_bytes() >= kManyHoleBytes;
}

// It compresses by itself, since libarchive would leave out zstd's checksum, and tar has none for
// contents.
class ArchiveWriter : Stream {
 public:
  // Only pax has holes.
  explicit ArchiveWriter(bool has_holes) {
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
    check(tar_, has_holes ? archive_write_set_format_pax_restricted(tar_.get())
                          : archive_write_set_format_gnutar(tar_.get()));
    check(tar_, archive_write_set_bytes_in_last_block(tar_.get(), 1));
    check(tar_, archive_write_open(tar_.get(), this, nullptr, take_output, nullptr));
  }

  void add(const std::string& path, const Node& node) {
    const Entry entry(archive_entry_new(), archive_entry_free);
    archive_entry_copy_pathname(entry.get(), path.c_str());
    archive_entry_set_filetype(entry.get(),
                               node.kind == Node::Kind::directory ? AE_IFDIR : AE_IFREG);
    archive_entry_set_perm(
        entry.get(),
        node.attributes.mode.value_or(node.kind == Node::Kind::file ? 0644 : 0755) & ACCESSPERMS);
    archive_entry_set_size(entry.get(), static_cast<la_int64_t>(node.content.size()));
    if (is_sparse(node.content)) list_data(entry, node.content);
    // It warns of a name that the locale cannot show, and writes its bytes all the same.
    const int status = archive_write_header(tar_.get(), entry.get());
    check(tar_, status == ARCHIVE_WARN ? 0 : status);
    // libarchive wants the holes too, and passes over them.
    static const std::string zeros(kChunkBytes, '\0');
    std::string buffer;
    for (uint64_t at = 0; at < node.content.size(); at += kChunkBytes) {
      const Slice chunk = node.content.is_hole(at) ? Slice() : node.content.chunk(at);
      const std::string_view bytes =
          chunk.empty() ? std::string_view(zeros).substr(0, node.content.size() - at)
                        : chunk.view(buffer);
      check(tar_, archive_write_data(tar_.get(), bytes.data(), bytes.size()));
    }
  }

  Blob finish() {
    check(tar_, archive_write_close(tar_.get()));
    compress({}, ZSTD_e_end);
    return output_.finish();
  }

 private:
  static la_ssize_t take_output(archive* /*handle*/, void* writer, const void* bytes, size_t size) {
    auto& self = *static_cast<ArchiveWriter*>(writer);
    return self.attempt([&] {
      self.compress({static_cast<const char*>(bytes), size}, ZSTD_e_continue);
      return size;
    });
  }

  // The last chunk always counts as data, since some readers drop a hole at the end.
  static void list_data(const Entry& entry, const Blob& content) {
    const uint64_t last = (content.size() - 1) / kChunkBytes * kChunkBytes;
    for (uint64_t at = 0; at <= last; at += kChunkBytes) {
      at = content.next_data(at).value_or(last);
      archive_entry_sparse_add_entry(
          entry.get(), static_cast<la_int64_t>(at),
          static_cast<la_int64_t>(std::min(kChunkBytes, content.size() - at)));
    }
  }

  void compress(std::string_view bytes, ZSTD_EndDirective directive) {
    ZSTD_inBuffer in{bytes.data(), bytes.size(), 0};
    for (size_t pending = 1; directive == ZSTD_e_end ? pending > 0 : in.pos < in.size;) {
      ZSTD_outBuffer out{piece_.data(), piece_.size(), 0};
      pending = ZSTD_compressStream2(context_.get(), &out, &in, directive);
      if (ZSTD_isError(pending) != 0)
        fail(Error::Kind::io, "cannot compress: {}", ZSTD_getErrorName(pending));
      output_.append({piece_.data(), out.pos});
    }
  }

  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context_{ZSTD_createCCtx(),
                                                                      ZSTD_freeCCtx};
  std::string piece_ = std::string(ZSTD_CStreamOutSize(), '\0');
  Spool spool_;
  BlobBuilder output_{spool_};
  const Archive tar_{archive_write_new(), archive_write_free};  // last, since freeing it writes
};

Node::Kind kind_of(archive_entry* entry, const std::string& path) {
  const auto type = archive_entry_filetype(entry);
  if (archive_entry_hardlink(entry) != nullptr || (type != AE_IFREG && type != AE_IFDIR)) {
    fail(Error::Kind::input, "{} is a link or a device", printable(path));
  }
  return type == AE_IFDIR ? Node::Kind::directory : Node::Kind::file;
}

// libarchive stops reading at the end of the tar, before zstd's checksum.
void verify_to_the_end(const Blob& bytes) {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                     ZSTD_freeDCtx);
  std::string piece(ZSTD_DStreamOutSize(), '\0');
  BlobReader reader(bytes);
  ZSTD_inBuffer in{};
  size_t pending = 0;
  bool has_more_output = false;
  for (uint64_t total = 0; total <= kMaxArchiveBytes;) {
    if (in.pos == in.size && !has_more_output) {
      const std::string_view next = reader.next();
      if (next.empty() && pending == 0) return;
      if (next.empty()) fail(Error::Kind::input, "it is cut short");
      in = {next.data(), next.size(), 0};
    }
    ZSTD_outBuffer out{piece.data(), piece.size(), 0};
    pending = ZSTD_decompressStream(context.get(), &out, &in);
    if (ZSTD_isError(pending) != 0)
      fail(Error::Kind::input, "it is damaged: {}", ZSTD_getErrorName(pending));
    has_more_output = pending > 0 && out.pos == out.size;
    total += out.pos;
  }
  fail(Error::Kind::input, "it unpacks to more than {} GiB", kMaxArchiveBytes >> 30);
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

class ArchiveReader : Stream {
 public:
  explicit ArchiveReader(const Blob& bytes) : input_(bytes) {
    check(tar_, archive_read_support_filter_zstd(tar_.get()));
    check(tar_, archive_read_support_format_tar(tar_.get()));
    check(tar_, archive_read_open(tar_.get(), this, nullptr, give_input, nullptr));
  }

  Tree read() {
    Tree tree;
    uint64_t left = kMaxArchiveBytes;
    for (archive_entry* entry = nullptr;;) {
      const int status = archive_read_next_header(tar_.get(), &entry);
      if (status == ARCHIVE_EOF) return tree;
      // It warns of a name that the locale cannot show, and gives its bytes all the same.
      if (status != ARCHIVE_WARN || archive_entry_pathname(entry) == nullptr) check(tar_, status);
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
      take_from(left, path, size);
      Node node{kind, read_content(path, size)};
      if (kind == Node::Kind::file && (archive_entry_perm(entry) & S_IXUSR) != 0)
        node.attributes.mode = 0755;
      add_with_parents(tree, path, node);
    }
  }

  bool is_compressed() const { return archive_filter_code(tar_.get(), 0) == ARCHIVE_FILTER_ZSTD; }

 private:
  static la_ssize_t give_input(archive* /*handle*/, void* reader, const void** bytes) {
    auto& self = *static_cast<ArchiveReader*>(reader);
    return self.attempt([&] {
      const std::string_view piece = self.input_.next();
      *bytes = piece.data();
      return piece.size();
    });
  }

  // Grows as bytes really arrive, so a false size costs nothing.
  Blob read_content(const std::string& path, uint64_t size) {
    BlobBuilder content(spool_);
    while (content.size() < size) {
      const void* bytes = nullptr;
      size_t count = 0;
      la_int64_t start = 0;
      const int status = archive_read_data_block(tar_.get(), &bytes, &count, &start);
      check(tar_, 0);
      const auto offset = static_cast<uint64_t>(start);
      const bool fits = offset >= content.size() && offset <= size && count <= size - offset;
      if (!fits || (status != ARCHIVE_OK && (status != ARCHIVE_EOF || offset < size)))
        fail(Error::Kind::input, "{} is shorter than it says, or damaged", printable(path));
      content.append_zeros_up_to(offset);
      content.append({static_cast<const char*>(bytes), count});
    }
    return content.finish();
  }

  BlobReader input_;
  Spool spool_;
  const Archive tar_{archive_read_new(), archive_read_free};
};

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

Blob write_archive(const Tree& tree) {
  uint64_t left = kMaxArchiveBytes;
  bool has_holes = false;
  for (const auto& [path, node] : tree) {
    take_from(left, path, node.content.size());
    has_holes |= is_sparse(node.content);
  }
  ArchiveWriter writer(has_holes);
  for (const auto& [path, node] : tree) writer.add(path, node);
  return writer.finish();
}

Tree read_archive(const Blob& bytes) {
  ArchiveReader reader(bytes);
  Tree tree = reader.read();
  if (reader.is_compressed()) verify_to_the_end(bytes);
  return tree;
}

void drop_set_id_bits(Attributes& attributes, Node::Kind kind) {
  if (attributes.mode && kind != Node::Kind::directory) *attributes.mode &= ~(S_ISUID | S_ISGID);
}

}  // namespace recount::torture
