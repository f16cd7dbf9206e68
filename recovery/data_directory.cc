#include "recovery/data_directory.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "dictionary/dictionary.h"
#include "faults/points/points.h"
#include "redo/writer.h"

#include <unistd.h>

namespace recount::recovery {
namespace {

using faults::Point;

constexpr std::string_view kIdentityFile = "identity";
constexpr std::string_view kClaimFile = "creating";
constexpr std::string_view kHeading = "recount data directory, format ";

std::string encode_identity(const Identity& identity) {
  const std::string text = fmt::format("{}{}\ndictionary {}\npolicy {}\n", kHeading,
                                       identity.format, identity.dictionary, identity.policy);
  return fmt::format("{}checksum {:016x}\n", text, checksum(text));
}

Identity decode_identity(const std::string& text, const std::string& path) {
  const std::vector<std::string> lines = split(text, '\n');
  const std::optional<uint64_t> version =
      text.starts_with(kHeading) ? parse_unsigned(lines[0].substr(kHeading.size())) : std::nullopt;
  if (version > Identity::kFormat) {
    fail(Error::Kind::input, "{} has format version {}, and this recount reads versions up to {}",
         path, *version, Identity::kFormat);
  }
  if (version > 0U && lines.size() > 2) {
    Identity identity{split(lines[1], ' ').back(), split(lines[2], ' ').back(), *version};
    if (encode_identity(identity) == text) return identity;
  }
  fail(Error::Kind::damage, "{} is damaged, or not recount's", path);
}

// A user's file may happen to have the claim's name, so what lies beside it has to be ours too.
bool is_unfinished(const std::string& path) {
  const std::string claim = join_path(path, kClaimFile);
  const std::vector<std::string> names = list_directory(path);
  return exists(claim) && std::all_of(names.begin(), names.end(), [&](const std::string& name) {
           const std::string part = join_path(path, name);
           return part == claim || part == DataDirectory::redo_path(path) ||
                  part == DataDirectory::dictionary_path(path);
         });
}

void make_durable_directory(const std::string& path) {
  if (exists(path)) return;
  make_durable_directory(parent_path(path));
  make_directories(path);
  sync_directory(parent_path(path));
}

File open_directory(const std::string& path) {
  make_durable_directory(path);
  return {path, O_RDONLY | O_DIRECTORY};
}

}  // namespace

DataDirectory::DataDirectory(std::string path)
    : path_(std::move(path)), lock_(open_directory(path_)) {
  if (!lock_.try_lock()) fail(Error::Kind::input, "{} is in use by another process", path_);
}

std::optional<Identity> DataDirectory::read_identity(const std::string& path) {
  const std::string file = join_path(path, kIdentityFile);
  if (exists(file)) return decode_identity(read_file(file), file);
  if (exists(path) && !is_unfinished(path) && !list_directory(path).empty()) {
    fail(Error::Kind::input, "{} is neither empty nor a recount data directory: {} is missing",
         path, file);
  }
  return std::nullopt;
}

bool DataDirectory::looks_like_one(const std::string& path) {
  return exists(join_path(path, kIdentityFile)) || exists(join_path(path, kClaimFile)) ||
         exists(redo_path(path));
}

void DataDirectory::upgrade() {
  const std::lock_guard lock(upgrade_mutex_);
  if (is_upgraded_) return;
  if (Identity identity = read_identity(path_).value(); identity.format != Identity::kFormat) {
    identity.format = Identity::kFormat;
    replace_file(join_path(path_, kIdentityFile), encode_identity(identity));
  }
  is_upgraded_ = true;
}

void DataDirectory::create(const Identity& identity, uint64_t first_number) {
  // Whoever made the directory may not have synced its name.
  if (const std::string parent = join_path(path_, ".."); ::access(parent.c_str(), R_OK | W_OK) == 0)
    sync_directory(parent);
  File claim(join_path(path_, kClaimFile), O_WRONLY | O_CREAT | O_TRUNC);
  sync_directory(path_);
  const std::string store = dictionary_path(path_);
  const std::string log = redo_path(path_);
  for (const std::string& part : {store, log}) {
    remove_tree(part);
    make_directories(part);
  }
  faults::pass(Point::create_dictionary_before);
  // Closed again at once: the store is opened the same way after creation as ever after.
  dictionary::Dictionary(dictionary::find_backend(identity.dictionary), store,
                         dictionary::Access::create, first_number)
      .position();
  sync_directory(store);
  faults::pass(Point::create_dictionary_after);
  redo::Writer::create(log, {first_number});
  faults::pass(Point::create_redo_after);

  claim.write_at(0, encode_identity(identity));
  claim.sync();
  sync_directory(path_);
  rename_path(claim.path(), join_path(path_, kIdentityFile));
  sync_directory(path_);
  faults::pass(Point::create_identity_after);
}

}  // namespace recount::recovery
