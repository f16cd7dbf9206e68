#include "tests/model/recorded_program.h"

#include <algorithm>

#include "base/text.h"
#include "faults/disk/crash_states.h"
#include "faults/record/recorder.h"
#include "tests/model/random_program.h"

namespace recount::testing {
namespace {

using faults::Choices;
using Subject = faults::Dimension::Subject;

class StateSearch {
 public:
  StateSearch(const faults::Disk& disk, const Tree& wanted)
      : disk_(disk), wanted_(wanted), dimensions_(disk.dimensions()) {}

  bool choose_names(size_t index, Choices choices) const {
    if (index == dimensions_.size() || dimensions_[index].subject != Subject::names)
      return has_same_names(disk_.after_power_loss(choices), wanted_) &&
             choose_data(index, choices);
    for (uint32_t option = 0; option < dimensions_[index].options(); ++option) {
      choices[index] = option;
      if (choose_names(index + 1, choices)) return true;
    }
    return false;
  }

 private:
  // A wrong size counts for more than any number of wrong bytes.
  uint64_t distance(const Choices& choices) const {
    const Tree state = disk_.after_power_loss(choices);
    if (!has_same_names(state, wanted_)) return UINT64_MAX;  // lost data has taken a commit with it
    uint64_t sum = 0;
    for (const auto& [path, node] : state) {
      if (node.content == wanted_.at(path).content) continue;
      const std::string have = node.content.bytes();
      const std::string want = wanted_.at(path).content.bytes();
      if (have.size() != want.size()) sum += uint64_t{1} << 32;
      for (size_t i = 0; have.size() == want.size() && i < have.size(); ++i)
        sum += have[i] == want[i] ? 0 : 1;
    }
    return sum;
  }

  // Over the blocks from `begin` to the next size.
  uint64_t choose_blocks(size_t begin, Choices& choices) const {
    uint64_t best = distance(choices);
    for (size_t i = begin; i < choices.size() && dimensions_[i].subject == Subject::block; ++i) {
      Choices tried = choices;
      for (tried[i] = 0; best > 0 && tried[i] < dimensions_[i].options(); ++tried[i]) {
        const uint64_t now = distance(tried);
        if (now < best) choices = tried;
        best = std::min(best, now);
      }
    }
    return best;
  }

  bool choose_data(size_t begin, Choices choices) const {
    uint64_t best = choose_blocks(begin, choices);
    for (size_t i = begin; i < choices.size(); ++i) {
      if (dimensions_[i].subject != Subject::size) continue;
      const Choices before = choices;
      for (uint32_t option = 0; best > 0 && option < dimensions_[i].options(); ++option) {
        Choices tried = before;
        tried[i] = option;
        // The wrong size, where some other has been right.
        if (distance(tried) >> 32 > best >> 32) continue;
        const uint64_t now = choose_blocks(i + 1, tried);
        if (now < best) choices = tried;
        best = std::min(best, now);
      }
    }
    return best == 0;
  }

  const faults::Disk& disk_;
  const Tree& wanted_;
  const faults::Dimensions dimensions_;
};

}  // namespace

RecordedProgram::RecordedProgram(uint64_t seed, const std::string& home) {
  const faults::RecordOptions options{.root = join_path(home, "in"),
                                      .output_path = join_path(home, "output"),
                                      .keeps_attributes = true};
  write_file(options.output_path, "");
  start = options.read_root();
  faults::Trace trace = record(faults::Disk(start, faults::FileSystem::posix), options, [&] {
    File output(options.output_path, O_WRONLY);
    for (RandomProgram program(seed, home); !program.is_done();)
      output.append(program.step() + "\n");
  });
  if (!trace.exit.succeeded()) fail(Error::Kind::unjudged, "the program {}", trace.exit.describe());
  operations = std::move(trace.operations);
  steps = split(trim(read_file(options.output_path)), '\n');
  // One byte a step is easier to count.
  uint64_t count = 0;
  for (faults::Operation& each : operations) {
    if (each.kind == faults::Operation::Kind::output)
      each = {.kind = each.kind, .offset = ++count, .data = "."};
  }
  check_complete(after(steps.size(), faults::FileSystem::posix), options);
}

bool RecordedProgram::has_step(const std::set<std::string>& kinds) const {
  return std::any_of(steps.begin(), steps.end(), [&](const std::string& step) {
    return kinds.contains(split(step, ' ').front());
  });
}

size_t RecordedProgram::end_of(uint64_t step) const {
  const auto is_its_mark = [&](const faults::Operation& each) {
    return each.kind == faults::Operation::Kind::output && each.offset == step;
  };
  return step == 0
             ? 0
             : std::find_if(operations.begin(), operations.end(), is_its_mark) - operations.begin();
}

faults::Disk RecordedProgram::at(size_t position, faults::FileSystem file_system) const {
  faults::Disk disk(start, file_system);
  for (size_t i = 0; i < position; ++i) disk.apply(operations[i]);
  return disk;
}

Tree comparable(Tree tree) {
  for (auto& entry : tree) {
    entry.second.attributes = {entry.second.attributes.mode};
    entry.second.time_was_set = false;
  }
  return tree;
}

bool has_same_names(const Tree& a, const Tree& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto& x, const auto& y) {
    return x.first == y.first && x.second.kind == y.second.kind &&
           x.second.attributes.mode == y.second.attributes.mode &&
           x.second.first_name == y.second.first_name;
  });
}

bool can_leave(const faults::Disk& disk, const Tree& state) {
  if (StateSearch(disk, state).choose_names(0, faults::all_kept(disk.dimensions()))) return true;
  const faults::ChoiceList all(disk.dimensions(), {.all_up_to = 100'000});
  Random random(1);
  for (uint64_t i = 0; i < all.size(); ++i) {
    if (hash_tree(comparable(disk.after_power_loss(all.at(i, random)))) ==
        hash_tree(comparable(state)))
      return true;
  }
  return false;
}

std::string show_runs(const Tree& tree) {
  std::vector<std::string> files;
  for (const auto& [path, node] : tree) {
    std::string& text = files.emplace_back(path + (node.kind == Node::Kind::directory ? "/" : "="));
    const std::string bytes = node.first_name.empty() ? node.content.bytes() : "";
    for (size_t at = 0, end = 0; at < bytes.size(); at = end) {
      end = std::min(bytes.find_first_not_of(bytes[at], at), bytes.size());
      text += fmt::format("{}{}", bytes[at] == 0 ? '.' : bytes[at], end - at);
    }
    if (!node.first_name.empty()) text += "@" + node.first_name;
    if (node.attributes.mode == 0700) text += "(700)";
  }
  return printable(join(files, " "));
}

}  // namespace recount::testing
