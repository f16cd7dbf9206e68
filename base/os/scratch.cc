#include "base/os/scratch.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "base/error.h"

namespace recount {
namespace {

constexpr std::string_view kPrefix = "recount-";
constexpr std::string_view kMarker = ".recount-scratch";

// The marker goes last, so that an interrupted removal is taken up again.
void remove_scratch(const std::string& root) {
  for (const std::string& name : list_directory(root)) {
    if (name != kMarker) remove_tree(join_path(root, name));
  }
  remove_tree(root);
}

void clear_if_abandoned(const std::string& root) {
  const auto status = examine(root, false);
  if (!status || !S_ISDIR(status->st_mode) || status->st_uid != ::geteuid()) return;
  try {
    File marker(join_path(root, kMarker), O_RDONLY | O_NOFOLLOW);
    if (marker.try_lock()) remove_scratch(root);
  } catch (const Error&) {
    // No marker, so it is not ours; or another process is clearing it.
  }
}

std::string make_root(const std::string& parent) {
  for (const std::string& name : list_directory(parent)) {
    if (name.starts_with(kPrefix)) clear_if_abandoned(join_path(parent, name));
  }
  std::string root = join_path(parent, kPrefix) + "XXXXXX";
  if (::mkdtemp(root.data()) == nullptr) fail_io("create a scratch directory in", parent);
  return root;
}

}  // namespace

std::string Scratch::parent_for(Medium medium) {
  const char* chosen = std::getenv("TMPDIR");
  if (chosen != nullptr && *chosen != '\0') return absolute_path(chosen);
  const bool in_memory = medium == Medium::memory && ::access("/dev/shm", W_OK) == 0;
  return absolute_path(in_memory ? "/dev/shm" : "/tmp");
}

Scratch::Scratch(const std::string& parent)
    : root_(make_root(parent)), marker_(path("unlocked"), O_WRONLY | O_CREAT) {
  // The marker gets its name only once it is locked.
  require(marker_.try_lock(), "nobody else knows a new scratch directory");
  rename_path(marker_.path(), path(kMarker));
}

Scratch::~Scratch() {
  try {
    remove_scratch(root_);
  } catch (const Error&) {
    // The next Scratch tries again.
  }
}

File make_nameless_file() {
  const std::string parent = Scratch::parent_for(Scratch::Medium::disk);
  Descriptor file(::open(parent.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR));
  if (file.get() < 0) {  // not every file system has that flag
    std::string path = join_path(parent, "recount.XXXXXX");
    file = Descriptor(::mkostemp(path.data(), O_CLOEXEC));
    if (file.get() < 0) fail_io("create a scratch file in", parent);
    ::unlink(path.c_str());
  }
  return {"a scratch file in " + parent, std::move(file)};
}

std::string without_path(std::string text, const std::string& path) {
  for (size_t at = 0; (at = text.find(path)) != std::string::npos;)
    text.replace(at, path.size(), "data");
  return text;
}

}  // namespace recount
