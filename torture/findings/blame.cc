#include "torture/findings/blame.h"

#include <algorithm>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::torture {
namespace {

using faults::Fate;
using faults::Operation;

constexpr size_t kMaxLossesShown = 3;

std::string name_of(const Deeds& deeds, size_t index) {
  return fmt::format("operation {}, {}", index + 1, deeds.operations[index].operation->describe());
}

void add_with_stack(Blame& blame, std::string_view words, const Deeds& deeds, size_t index) {
  blame.notes.push_back(std::string(words) + name_of(deeds, index));
  for (const std::string& frame : deeds.operations[index].operation->stack)
    blame.notes.push_back("  at " + frame);
}

// Files that differ only in their numbers are taken to come from one place in the program.
std::string family_of(std::string path) {
  std::erase_if(path, [](char c) { return c >= '0' && c <= '9'; });
  return path;
}

std::string to_sync(const Operation& operation) {
  if (!operation.changes_names()) return printable(operation.path);
  if (operation.path.empty()) return "the directory above the data";
  const std::string directory =
      parent_path(operation.target_path.empty() ? operation.path : operation.target_path);
  return "the directory " + printable(directory);
}

// The first change after a lost one that has survived, and that is not more of the same file.
std::optional<size_t> find_dependent(const Deeds& deeds, size_t lost) {
  for (size_t i = lost + 1; i < deeds.operations.size(); ++i) {
    const Operation& later = *deeds.operations[i].operation;
    if (later.syncs() || later.kind == Operation::Kind::create || is_loss(deeds.operations[i].fate))
      continue;
    if (later.changes_names() || later.inode != deeds.operations[lost].operation->inode) return i;
  }
  return std::nullopt;
}

}  // namespace

std::optional<Blame> blame_losses(const Deeds& deeds) {
  std::vector<size_t> lost;
  for (size_t i = 0; i < deeds.operations.size(); ++i) {
    if (is_loss(deeds.operations[i].fate)) lost.push_back(i);
  }
  if (lost.empty()) return std::nullopt;
  const TracedOperation& first = deeds.operations[lost.front()];
  const std::string unsynced = to_sync(*first.operation);
  // Many writes to one file, or names in one directory, want one sync.
  Blame blame{.circumstance = fmt::format("the {} is {}", first.operation->describe(),
                                          faults::name_of(first.fate)),
              .cause = "unsynced " + family_of(unsynced)};
  for (size_t i = 0; i < std::min(lost.size(), kMaxLossesShown); ++i)
    add_with_stack(blame, deeds.operations[lost[i]].fate == Fate::torn ? "part of " : "", deeds,
                   lost[i]);
  if (lost.size() > kMaxLossesShown)
    blame.notes.push_back(fmt::format("and {} more", lost.size() - kMaxLossesShown));

  const auto sync_before = [&](std::string_view what) {
    return fmt::format("fsync {} before {}", unsynced, what);
  };
  if (const std::optional<size_t> dependent = find_dependent(deeds, lost.front())) {
    add_with_stack(blame, "while this later one is kept: ", deeds, *dependent);
    blame.remedy = sync_before(name_of(deeds, *dependent));
  } else if (deeds.output_bytes > first.output_before) {
    blame.remedy = sync_before("the program prints its next output");
  } else if (deeds.has_ended) {
    blame.remedy = sync_before("the program ends");
  } else {
    blame.remedy =
        "no sync helps while this is under way: write a new file, fsync it, and rename it into "
        "place";
  }
  return blame;
}

Blame blame_last_step(const Deeds& deeds) {
  if (deeds.output_bytes > (deeds.operations.empty() ? 0 : deeds.operations.back().output_before)) {
    return {.circumstance = "the program has printed something that it has not done yet",
            .remedy = "print it after the change is made and synced",
            .cause = "early output"};
  }
  if (deeds.operations.empty()) {
    return {.circumstance = "the directory is as the program found it",
            .remedy = "make the check pass for that too",
            .cause = "start"};
  }
  const Operation& last = *deeds.operations.back().operation;
  Blame blame{.circumstance = "the program stops after the " + last.describe(),
              .remedy = "no sync helps: write a new file, fsync it, and rename it into place",
              .cause = "unfinished " + family_of(last.path)};
  add_with_stack(blame, "nothing; a plain kill is enough from ", deeds,
                 deeds.operations.size() - 1);
  return blame;
}

size_t start_of_failure(size_t position, const std::function<bool(size_t)>& fails) {
  size_t passing = 0;
  for (size_t stride = 1;; stride *= 2) {
    if (position == 0) return 0;
    passing = position - std::min(position, stride);
    if (!fails(passing)) break;
    position = passing;
  }
  while (position - passing > 1) {
    const size_t middle = passing + (position - passing) / 2;
    (fails(middle) ? position : passing) = middle;
  }
  return position;
}

}  // namespace recount::torture
