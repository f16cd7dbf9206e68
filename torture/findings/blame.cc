#include "torture/findings/blame.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"

namespace recount::torture {
namespace {

using faults::Fate;
using faults::Operation;
using Kind = Operation::Kind;

// People count only what touches the disk.
std::string name_of(const std::vector<Operation>& operations, size_t index) {
  const auto number =
      std::count_if(operations.begin(), operations.begin() + static_cast<ptrdiff_t>(index) + 1,
                    [](const Operation& each) { return each.kind != Kind::output; });
  return fmt::format("operation {}, {}", number, operations[index].describe());
}

void add_with_stack(std::vector<std::string>& lines, std::string line, const Operation& operation) {
  lines.push_back(std::move(line));
  for (const std::string& frame : operation.stack) lines.push_back("  at " + frame);
}

// Files that differ only in their numbers are taken to come from one place in the program.
std::string family_of(std::string path) {
  std::erase_if(path, [](char c) { return c >= '0' && c <= '9'; });
  return path;
}

std::string to_sync(const Operation& operation) {
  if (!operation.changes_names()) return printable(operation.path);
  const std::string directory =
      parent_path(operation.target_path.empty() ? operation.path : operation.target_path);
  return "the directory " + printable(directory);
}

// The first thing after a lost operation that counts on it: a change elsewhere that survived, or
// else something that the program printed.
std::optional<size_t> find_dependent(const std::vector<Operation>& operations, size_t lost,
                                     size_t position, const std::map<size_t, Fate>& fates) {
  std::optional<size_t> output;
  for (size_t i = lost + 1; i < position; ++i) {
    const Operation& later = operations[i];
    const auto fate = fates.find(i);
    if (later.kind == Kind::output && !output) output = i;
    if (later.kind >= Kind::sync || later.kind == Kind::create ||
        (fate != fates.end() && is_loss(fate->second)))
      continue;
    if (later.changes_names() || later.inode != operations[lost].inode) return i;
  }
  return output;
}

}  // namespace

Blame blame_losses(const std::vector<Operation>& operations, size_t position,
                   const std::map<size_t, Fate>& fates) {
  constexpr size_t kMaxShown = 3;
  std::vector<size_t> lost;
  for (const auto& [index, fate] : fates) {
    if (is_loss(fate)) lost.push_back(index);
  }
  const Operation& first = operations[lost.front()];
  // Many writes to one file, or names in one directory, want one sync.
  Blame blame{.cause = "unsynced " + family_of(to_sync(first)),
              .summary = fmt::format("the {} is {}", first.describe(),
                                     fates.at(lost.front()) == Fate::torn ? "torn" : "lost")};
  for (size_t i = 0; i < std::min(lost.size(), kMaxShown); ++i) {
    add_with_stack(
        blame.lines,
        (fates.at(lost[i]) == Fate::torn ? "part of " : "") + name_of(operations, lost[i]),
        operations[lost[i]]);
  }
  if (lost.size() > kMaxShown)
    blame.lines.push_back(fmt::format("and {} more", lost.size() - kMaxShown));

  std::string before = "the program ends";
  if (const std::optional<size_t> dependent =
          find_dependent(operations, lost.front(), position, fates)) {
    const bool printed = operations[*dependent].kind == Kind::output;
    before = printed ? "the program prints its next output" : name_of(operations, *dependent);
    if (!printed)
      add_with_stack(blame.lines, "while this later one is kept: " + before,
                     operations[*dependent]);
  } else if (position < operations.size()) {
    blame.remedy =
        "no sync helps while this is under way: write a new file, fsync it, and rename it into "
        "place";
    return blame;
  }
  blame.remedy = fmt::format("fsync {} before {}", to_sync(first), before);
  return blame;
}

Blame blame_order(const std::vector<Operation>& operations, size_t index) {
  if (index >= operations.size())
    return {.cause = "start",
            .summary = "the directory is as the program found it",
            .remedy = "make the check pass for that too"};
  const Operation& operation = operations[index];
  if (operation.kind == Kind::output) {
    return {.cause = "early output",
            .summary = "the program has printed something that it has not done yet",
            .remedy = "print it after the change is made and synced"};
  }
  Blame blame{.cause = fmt::format("unfinished {}", family_of(operation.path)),
              .summary = fmt::format("the program stops after the {}", operation.describe()),
              .remedy = "no sync helps: write a new file, fsync it, and rename it into place"};
  add_with_stack(blame.lines, "nothing; a plain kill is enough from " + name_of(operations, index),
                 operation);
  return blame;
}

}  // namespace recount::torture
