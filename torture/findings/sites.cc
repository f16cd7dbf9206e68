#include "torture/findings/sites.h"

#include <algorithm>

#include "base/shapes.h"
#include "base/text.h"
#include "torture/findings/cause.h"

namespace recount::torture {
namespace {

using faults::Operation;
using Kind = Operation::Kind;

// A script that writes more kinds of file than this does so in a loop.
constexpr size_t kMaxFamilies = 8;
constexpr size_t kMaxOutputs = 16;

uint64_t site_of(const faults::StackPtr& stack) { return stack ? stack->site : 0; }

// The first frame is the library's call, where that has a name.
std::string calling_line(const faults::Stack& stack) {
  const std::vector<std::string> frames = stack.with_lines();
  return frames.empty() ? "" : frames[std::min<size_t>(1, frames.size() - 1)];
}

// "save" of "save (store.c:41)". With no symbols, all of a program counts as one function.
std::string calling_function(const faults::Stack& stack) {
  const std::string line = calling_line(stack);
  return line.substr(0, std::min(line.rfind(" ("), line.rfind("+0x")));
}

// What was there at the start has the same name in every run.
std::string family_of(const std::string& path, const Tree& start) {
  std::string walked;
  std::vector<std::string> parts = split(path, '/');
  for (std::string& part : parts) {
    walked += (walked.empty() ? "" : "/") + part;
    if (!start.contains(walked)) part = without_random_words(part);
  }
  return path.empty() ? "." : printable(without_numbers(join(parts, "/")));
}

std::string shape_of_output(const Operation& output) {
  return (output.is_error_output ? "2" : "1") + without_numbers(output.data.part(0, 12).str());
}

std::string extension_of(const std::string& path) {
  const size_t dot = path.rfind('.');
  const bool has_one =
      dot != std::string::npos && dot > path.rfind('/') + 1 && path.size() - dot < 6;
  return has_one ? path.substr(dot) : "";
}

// Gives "*.ext" as their `name` to the files of each bucket that has too many different ones.
template <class Files, class Name, class BucketOf>
void merge_crowds(Files& files, Name name, BucketOf bucket_of) {
  std::map<std::string, std::set<std::string>> names;
  for (const auto& file : files) names[bucket_of(file.second)].insert(file.second.*name);
  for (auto& entry : files) {
    auto& file = entry.second;
    if (names[bucket_of(file)].size() > kMaxFamilies) file.*name = "*" + extension_of(file.family);
  }
}

}  // namespace

Sites::Sites(const Timeline& timeline) {
  const DiskTimeline& disk = *timeline.disk();
  const Timeline start = timeline.at(0);
  for (size_t i = disk.index_of(0); i < start.disk()->operations().size(); ++i)
    note(*disk.operations()[i].operation);
  const Recording& recording = timeline.recording();
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    if (recording.moments[i].operation) note(recording.operation_at(i));
  }
  name_families(disk.fresh_starts().rbegin()->second);
  name_places();
}

void Sites::note(const Operation& operation) {
  if (operation.kind == Kind::output) {
    if (outputs_.size() < kMaxOutputs)
      outputs_.try_emplace(shape_of_output(operation), outputs_.size() + 1);
    return;
  }
  File& file = files_.try_emplace(operation.inode, File{.path = operation.path}).first->second;
  names_.insert({last_part(operation.path), last_part(operation.target_path)});
  if (!file.first_stack && operation.changes_files()) file.first_stack = operation.stack;
  if (operation.moves_name() || operation.kind == Kind::link || operation.kind == Kind::move_in) {
    file.path = operation.moves_name() ? operation.target_path : operation.path;
    file.was_renamed = true;
  }
  if (site_of(operation.stack) != 0 &&
      sites_.try_emplace(operation.stack->site, operation.inode).second)
    firsts_.push_back(&operation);
}

// Random names are all of one length, which keeps the odd real name apart from them.
void Sites::name_families(const Tree& start) {
  for (auto& entry : files_) {
    File& file = entry.second;
    file.replaces = start.contains(file.path);
    file.place = file.family = family_of(file.path, start);
  }
  merge_crowds(files_, &File::family, [](const File& file) {
    return fmt::format("{} {} {} {}", site_of(file.first_stack), file.replaces, file.path.size(),
                       extension_of(file.path));
  });
}

void Sites::name_places() {
  merge_crowds(files_, &File::place, [](const File& file) {
    return fmt::format("{} {} {}", site_of(file.first_stack), file.was_renamed,
                       extension_of(file.path));
  });
}

uint64_t Sites::class_of(const Operation& operation) const {
  if (operation.kind == Kind::output) {
    const auto found = outputs_.find(shape_of_output(operation));
    return found == outputs_.end() ? 0 : found->second;
  }
  const File& file = files_.at(operation.inode);
  return checksum(file.family, site_of(operation.stack) +
                                   2 * static_cast<uint64_t>(operation.kind) +
                                   (file.replaces ? 1 : 0));
}

std::vector<uint64_t> Sites::classes_around(const Recording& recording) const {
  const auto class_at = [&](size_t index) -> uint64_t {
    if (index >= recording.moments.size()) return 0;
    const Moment& moment = recording.moments[index];
    return moment.operation                      ? class_of(*moment.operation)
           : moment.kind == Moment::Kind::answer ? 1
                                                 : 2;
  };
  std::vector<uint64_t> classes(recording.moments.size() + 1);
  for (size_t position = 0; position < classes.size(); ++position)
    classes[position] = class_at(position - 1) * 31 + class_at(position);
  return classes;
}

std::string Sites::place_of(faults::Inode file) const {
  const auto found = files_.find(file);
  if (found == files_.end()) return ".";
  return place_of({.inode = file, .stack = found->second.first_stack});
}

std::string Sites::place_of(const Operation& operation) const {
  const auto site = sites_.find(site_of(operation.stack));
  return files_.at(site == sites_.end() ? operation.inode : site->second).place;
}

std::string Sites::name_of(const faults::FailableCall& call) const {
  if (call.kind == faults::CallKind::point) return "point " + call.path;
  if (!call.inode) return call.name;
  return call.name + " of " +
         (files_.contains(*call.inode) ? place_of(*call.inode) : family_of(call.path, {}));
}

std::string Sites::maker_of(faults::Inode file) const {
  const faults::StackPtr& stack = files_.at(file).first_stack;
  const auto first = std::find_if(firsts_.begin(), firsts_.end(), [&](const Operation* each) {
    return each->stack->site == site_of(stack);
  });
  return first == firsts_.end() ? place_of(file) : maker_of(**first);
}

// Only the line that makes the call counts, since that is where a sync has to be added.
std::string Sites::maker_of(const Operation& operation) const {
  return numbered_place_of(operation, calling_line);
}

std::string Sites::function_of(const Operation& operation) const {
  return numbered_place_of(operation, calling_function);
}

// Callers are numbered in the order of their first calls, which a new build does not change.
std::string Sites::numbered_place_of(const Operation& operation,
                                     std::string (*caller_of)(const faults::Stack&)) const {
  std::string place = place_of(operation);
  if (site_of(operation.stack) == 0) return place;
  std::vector<std::string> callers;
  for (const Operation* first : firsts_) {
    if (first->kind != operation.kind || place_of(*first) != place) continue;
    const std::string caller = caller_of(*first->stack);
    if (std::count(callers.begin(), callers.end(), caller) == 0) callers.push_back(caller);
  }
  const auto rank =
      std::find(callers.begin(), callers.end(), caller_of(*operation.stack)) - callers.begin();
  return rank == 0 ? place : fmt::format("{} (place {})", place, rank + 1);
}

std::string Sites::describe(const Operation& operation) const {
  if (operation.kind == Kind::output) return describe_change(operation, "");
  const File& file = files_.at(operation.inode);
  return describe_change(operation,
                         (file.was_renamed && file.replaces ? "the new " : "") + file.family);
}

}  // namespace recount::torture
