#include "torture/programs/intact.h"

#include <algorithm>

#include "base/text.h"
#include "torture/programs/file_lives.h"

namespace recount::torture {
namespace {

using Files = IntactRule::Files;
using Hashes = IntactRule::Hashes;

void add(Hashes& hashes, const Hashes& more) {
  hashes.insert(hashes.end(), more.begin(), more.end());
  std::sort(hashes.begin(), hashes.end());
  hashes.erase(std::unique(hashes.begin(), hashes.end()), hashes.end());
}

const Blob* file_at(const Tree& tree, const std::string& path) {
  const auto found = tree.find(path);
  const bool is_file = found != tree.end() && found->second.kind != Node::Kind::directory;
  return is_file ? &found->second.content : nullptr;
}

bool holds(const Blob* file, const Hashes& hashes) {
  return file != nullptr && std::find(hashes.begin(), hashes.end(), file->hash()) != hashes.end();
}

std::string describe(const Blob* file) {
  if (file == nullptr) return "is missing";
  return file->size() == 0 ? "is empty" : "has " + counted(file->size(), "byte");
}

std::string_view without_extension(std::string_view path) {
  const size_t dot = path.rfind('.');
  return dot == std::string_view::npos || dot <= path.rfind('/') + 1 ? path : path.substr(0, dot);
}

// "f" and "f.gz", or "a.wav" and "a.flac".
bool are_named_alike(std::string_view a, std::string_view b) {
  return without_extension(a) == b || a == without_extension(b) ||
         without_extension(a) == without_extension(b);
}

// Finds what each removed file has given way to: itself under a new name; else the new files with a
// name like its own, and of those the ones begun before, if any; else those begun since the removal
// before; else the next that are begun.
class Successors {
 public:
  explicit Successors(const FileLives& lives) : lives_(lives) {}

  // In the order of the removals.
  std::vector<std::string> of(const FileLives::Removal& removal, size_t next_removal_at) {
    const size_t since = std::exchange(last_removal_at_, removal.at);
    std::vector<std::string> found =
        where([&](const auto& /*path*/, faults::Inode inode) { return inode == removal.inode; });
    if (found.empty()) {
      found = where([&](const std::string& path, faults::Inode /*inode*/) {
        return are_named_alike(path, removal.path);
      });
      const auto is_later = [&](const std::string& path) {
        return lives_.of(lives_.new_files.at(path)).created_at > removal.at;
      };
      if (!std::all_of(found.begin(), found.end(), is_later)) std::erase_if(found, is_later);
    }
    if (!found.empty()) return found;
    if (found = begun_between(since, removal.at); !found.empty()) latest_ = found;
    return latest_.empty() ? begun_between(removal.at, next_removal_at) : latest_;
  }

 private:
  template <class Test>
  std::vector<std::string> where(Test test) const {
    std::vector<std::string> paths;
    for (const auto& [path, inode] : lives_.new_files) {
      if (test(path, inode)) paths.push_back(path);
    }
    return paths;
  }

  std::vector<std::string> begun_between(size_t from, size_t to) const {
    return where([&](const auto& /*path*/, faults::Inode inode) {
      const std::optional<size_t> at = lives_.of(inode).created_at;
      return at && *at >= from && *at < to;
    });
  }

  const FileLives& lives_;
  size_t last_removal_at_ = 0;
  std::vector<std::string> latest_;
};

IntactRule rule_from(const Tree& start, const FileLives& lives) {
  IntactRule rule;
  for (const auto& [path, inodes] : lives.holders) {
    if (file_at(start, path) == nullptr || !lives.at_end.contains(path)) continue;
    for (const faults::Inode inode : inodes) {
      add(rule.lasting[path], lives.of(inode).contents_since(0));
      rule.has_subject |= lives.of(inode).was_touched;
    }
  }
  Successors successors(lives);
  std::vector<std::string> last;
  for (size_t i = 0; i < lives.removals.size(); ++i) {
    const FileLives::Removal& removal = lives.removals[i];
    const std::vector<std::string> paths =
        successors.of(removal, i + 1 < lives.removals.size() ? lives.removals[i + 1].at : SIZE_MAX);
    if (paths.empty()) continue;
    if (std::exchange(last, paths) != paths) {
      Files& new_files = rule.replacements.emplace_back().new_files;
      for (const std::string& path : paths) {
        const FileLives::Life& life = lives.of(lives.new_files.at(path));
        add(new_files[path], life.contents_since(life.last_change_before(removal.at)));
      }
    }
    add(rule.replacements.back().old_files[removal.path],
        lives.of(removal.inode).contents_since(0));
    rule.has_subject = true;
  }
  return rule;
}

// When the file holds what the failed write was to put there, or is begun anew before that place.
size_t time_of_repair(const Recording& recording, const faults::FailableCall& failed) {
  const uint64_t end = failed.offset + failed.bytes.size();
  Blob content;
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const faults::Operation& operation = recording.operation_at(i);
    if (operation.inode != failed.inode || !operation.changes_data()) continue;
    const bool is_cut = operation.kind == faults::Operation::Kind::truncate;
    is_cut ? content.resize(operation.offset) : content.write(operation.offset, operation.data);
    if (i < failed.position || operation.offset >= end) continue;
    if (is_cut ? operation.offset <= failed.offset
               : content.size() >= end &&
                     content.read(failed.offset, failed.bytes.size()) == failed.bytes)
      return i;
  }
  return SIZE_MAX;
}

// Of a copy from another file, all that is known is the size that it had in the clean run.
void drop_spoilt_contents(FileLives& lives, const Recording& recording, const Tree& clean) {
  const faults::FailableCall& failed = *recording.failed_call;
  FileLives::Life& life = lives.lives[*failed.inode];
  if (!life.created_at) return;
  uint64_t full_size = 0;
  for (const auto& [path, inode] : lives.at_end) {
    if (inode == failed.inode && file_at(clean, path) != nullptr)
      full_size = file_at(clean, path)->size();
  }
  const size_t repaired_at = time_of_repair(recording, failed);
  std::erase_if(life.settled, [&](const FileLives::Contents& contents) {
    return contents.at >= failed.position &&
           (failed.bytes.empty() ? contents.size_bytes < full_size : contents.at < repaired_at);
  });
}

// Under any name, since a file may be on its way to another.
bool is_lost(const std::string& path, const Hashes& contents, const Tree& state) {
  if (const Blob* file = file_at(state, path); file != nullptr && file->size() > 0) return false;
  return std::none_of(state.begin(), state.end(), [&](const auto& entry) {
    return entry.second.kind == Node::Kind::file && holds(&entry.second.content, contents);
  });
}

}  // namespace

IntactRule IntactRule::of(const Tree& start, const Recording& recording) {
  return rule_from(start, FileLives::follow(start, recording));
}

IntactRule IntactRule::after_error(const Tree& start, const Recording& recording,
                                   const Recording& clean, const IntactRule& of_clean) {
  FileLives lives = FileLives::follow(start, recording);
  if (const auto& failed = recording.failed_call; failed && failed->writes && failed->inode)
    drop_spoilt_contents(lives, recording, clean.files);
  IntactRule rule = rule_from(start, lives);
  for (const auto& [path, hashes] : of_clean.lasting) add(rule.lasting[path], hashes);
  // What the clean run has replaced must not go for nothing.
  std::set<std::string> replaced;
  for (const Replacement& each : rule.replacements) {
    for (const auto& old : each.old_files) replaced.insert(old.first);
  }
  for (Replacement each : of_clean.replacements) {
    std::erase_if(each.old_files, [&](const auto& old) { return replaced.contains(old.first); });
    if (!each.old_files.empty()) rule.replacements.push_back(std::move(each));
  }
  return rule;
}

Verdict IntactRule::judge(const Tree& state) const {
  for (const auto& [path, contents] : lasting) {
    const Blob* file = file_at(state, path);
    if (holds(file, contents)) continue;
    const bool needs_reason = file != nullptr && file->size() > 0;
    return Verdict::violation(
        Rule::intact, "",
        fmt::format("{} {}", printable(path), needs_reason ? "is damaged" : describe(file)),
        needs_reason ? fmt::format("it {}, which are not its first or last contents, nor any that "
                                   "the program wrote in full and synced or renamed",
                                   describe(file))
                     : "");
  }
  for (const Replacement& each : replacements) {
    const auto incomplete = std::find_if(
        each.new_files.begin(), each.new_files.end(),
        [&](const auto& file) { return !holds(file_at(state, file.first), file.second); });
    if (incomplete == each.new_files.end()) continue;
    for (const auto& [path, contents] : each.old_files) {
      if (!is_lost(path, contents, state)) continue;
      const Blob* file = file_at(state, incomplete->first);
      return Verdict::violation(
          Rule::intact, "",
          fmt::format("{} is gone and {} {}", printable(path), printable(incomplete->first),
                      file != nullptr && file->size() > 0 ? "is incomplete" : describe(file)));
    }
  }
  return {};
}

}  // namespace recount::torture
