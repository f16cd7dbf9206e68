#include "torture/exec/exec.h"

#include <unistd.h>

#include <deque>
#include <unordered_map>

#include "base/text.h"
#include "torture/exec/blame.h"
#include "torture/exec/check_command.h"

namespace recount::torture {
namespace {

using faults::Choices;
using faults::Disk;
using faults::Operation;

// With no --crashes, this many checks bound a run.
constexpr uint64_t kUsualChecks = 10'000;

struct Recorded {
  std::string root;
  Disk start;
  std::vector<Operation> operations;
  std::string output;
  Exit exit;
};

Recorded record_program(const Program& program, faults::FileSystem file_system,
                        const Scratch& scratch) {
  if (!is_directory(program.data))
    fail(Error::Kind::input, "--data: {} is not a directory", program.data);
  faults::RecordOptions options{.root = absolute_path(program.data),
                                .output_path = scratch.path("output"),
                                .ignored = program.ignored,
                                .takes_stacks = true};
  if (scratch.root().starts_with(join_path(options.root, "")))
    options.ignored.push_back(scratch.root().substr(options.root.size() + 1));
  write_file(options.output_path, "");
  Disk start(options.read_root(), file_system);
  faults::Recording recording = record(start, options, [&] {
    ::dup2(File(options.output_path, O_WRONLY | O_APPEND).fd(), STDOUT_FILENO);
    // It is not in the terminal's foreground, where reading would stop it for good.
    if (::isatty(STDIN_FILENO) == 1) ::dup2(File("/dev/null", O_RDONLY).fd(), STDIN_FILENO);
    exec_program(program.command);
  });
  if (interrupted()) throw Interrupted();
  Disk end = start;
  for (const Operation& operation : recording.operations) end.apply(operation);
  try {
    check_complete(end, options, recording);
  } catch (const Error& error) {
    fail(error.kind(), "{}. If the file does not matter, pass --ignore", error.what());
  }
  if (std::all_of(recording.operations.begin(), recording.operations.end(),
                  [](const Operation& each) { return each.kind >= Operation::Kind::sync; })) {
    fail(Error::Kind::unjudged, "the program {}, and changed nothing in {}",
         recording.exit.describe(), program.data);
  }
  std::string output;
  for (const Operation& operation : recording.operations) {
    if (operation.kind == Operation::Kind::output) output += operation.data;
  }
  return {options.root, std::move(start), std::move(recording.operations), std::move(output),
          recording.exit};
}

// Goes through the positions of a trace, forwards only.
struct Cursor {
  explicit Cursor(const Recorded& whole) : recorded(whole), disk(whole.start) {}

  void advance_to(size_t wanted) {
    for (; position < wanted; ++position) {
      const Operation& operation = recorded.operations[position];
      disk.apply(operation);
      if (operation.kind == Operation::Kind::output) {
        output = std::string_view(recorded.output).substr(0, operation.offset);
      } else {
        indexes.push_back(position);
      }
    }
  }

  // An absolute link into the directory would lead a check out of its copy, to the real files.
  Tree files(const Choices& choices) const {
    Tree tree = disk.after_power_loss(choices);
    const std::string inside = join_path(recorded.root, "");
    for (auto& [path, node] : tree) {
      if (node.kind != Node::Kind::symlink || !node.content.bytes().starts_with(inside)) continue;
      std::string target = node.content.bytes().substr(inside.size());
      for (auto depth = std::count(path.begin(), path.end(), '/'); depth > 0; --depth)
        target.insert(0, "../");
      node.content = Blob(target);
    }
    return tree;
  }

  const Recorded& recorded;
  Disk disk;
  size_t position = 0;
  std::string_view output;
  std::vector<size_t> indexes;  // by serial
};

struct State {
  size_t position;
  size_t first_position;  // at which the same files can be left
  size_t output_bytes;
  Choices choices;
  bool loses_nothing;
  Verdict verdict;
};

class Crasher {
 public:
  Crasher(const Campaign& campaign, const Program& program)
      : campaign_(campaign),
        recorded_(record_program(program, campaign.settings.file_system, scratch_)),
        random_(campaign.seed),
        budget_(campaign.crashes.value_or(campaign.time ? UINT64_MAX >> 1 : kUsualChecks)) {
    for (uint64_t i = 0; i < campaign.jobs; ++i)
      checks_.emplace_back(program.check, campaign.settings.timeout,
                           scratch_.path(std::to_string(i)));
    result_.summary = {.seed = campaign.seed, .target = printable(join(program.command, " "))};
    if (!recorded_.exit.succeeded())
      result_.summary.notes.push_back(fmt::format("The program {}.", recorded_.exit.describe()));
  }

  CampaignResult run() {
    Cursor end(recorded_);
    end.advance_to(recorded_.operations.size());
    if (const Verdict uncrashed =
            checks_[0].run(end.files(all_kept(end.disk.dimensions())), recorded_.output);
        uncrashed.is_violation()) {
      fail(Error::Kind::unjudged,
           "with no crash at all, {}{}{} (a copy keeps no owners, times, or modes but a new file's "
           "executable bit)",
           uncrashed.message, uncrashed.reason.empty() ? "" : "; ", uncrashed.reason);
    }
    Summary& summary = result_.summary;
    try {
      const uint64_t share =
          std::clamp<uint64_t>(budget_ / (recorded_.operations.size() + 1), 4, 4096);
      round({0, 0, 0});
      summary.exhaustive = !campaign_.power || round({std::max<uint64_t>(share, 64), share, 0});
      if (!summary.exhaustive) summary.exhaustive = round({4 * share, 0, share});
    } catch (const Interrupted&) {
      summary.interrupted = interrupted();
    }
    summary.states = checked_.size();
    summary.seconds = std::chrono::duration<double>(Clock::now() - started_).count();
    return std::move(result_);
  }

 private:
  // The states that an effort reaches and that are still to be checked, each at its latest
  // position: there the program has printed most, and so promised most.
  std::vector<State> choose(const faults::Effort& effort, bool& complete) {
    std::unordered_map<uint64_t, State> states;
    for (Cursor at(recorded_);; at.advance_to(at.position + 1)) {
      const faults::Dimensions dimensions = at.disk.dimensions();
      const Choices kept = all_kept(dimensions);
      const auto consider = [&](const Choices& choices) {
        if (interrupted()) throw Interrupted();
        const uint64_t hash = hash_tree(at.files(choices));
        if (const auto done = checked_.find(hash);
            done != checked_.end() && done->second >= at.output.size())
          return true;
        const State state{at.position, at.position, at.output.size(), choices, choices == kept};
        State& known = states.try_emplace(hash, state).first->second;
        // A plain kill explains best, so it gives way only to a later promise or to the end.
        if (state.output_bytes > known.output_bytes || state.loses_nothing ||
            !known.loses_nothing) {
          const size_t first = known.loses_nothing && state.output_bytes == known.output_bytes
                                   ? known.first_position
                                   : at.position;
          known = state;
          known.first_position = first;
        }
        return true;
      };
      if (campaign_.power) complete &= for_each_choice(dimensions, effort, random_, consider);
      consider(kept);
      if (at.position == recorded_.operations.size()) break;
    }
    std::vector<State> ordered;
    ordered.reserve(states.size());
    for (auto& entry : states) ordered.push_back(std::move(entry.second));
    std::sort(ordered.begin(), ordered.end(), [](const State& a, const State& b) {
      return std::tie(a.position, b.choices) < std::tie(b.position, a.choices);
    });
    return ordered;
  }

  // Returns whether it has tried every state that there is.
  bool round(const faults::Effort& effort) {
    bool complete = true;
    std::vector<State> states = choose(effort, complete);
    // What there is no room for is left out evenly, not from the end.
    const uint64_t room = budget_ - result_.summary.crashes;
    if (states.size() > room) {
      for (size_t i = 0; i < room; ++i)
        std::swap(states[i], states[(i + 1) * states.size() / room - 1]);
      states.resize(room);
      complete = false;
    }
    Cursor ahead(recorded_);
    Cursor behind(recorded_);
    std::deque<uint64_t> hashes;
    for (size_t started = 0, finished = 0; finished < states.size(); ++finished) {
      for (; started < states.size() && started < finished + checks_.size(); ++started) {
        ahead.advance_to(states[started].position);
        const Tree files = ahead.files(states[started].choices);
        hashes.push_back(hash_tree(files));
        checks_[started % checks_.size()].start(files, ahead.output);
      }
      CheckCommand& check = checks_[finished % checks_.size()];
      states[finished].verdict = check.finish();
      checked_[hashes.front()] = states[finished].output_bytes;
      hashes.pop_front();
      count(states[finished], behind, check);
    }
    return complete;
  }

  void count(State& state, Cursor& at, CheckCommand& check) {
    Summary& summary = result_.summary;
    const std::string point = state.loses_nothing && campaign_.kills ? "kill" : "power";
    if (state.loses_nothing && !state.verdict.is_violation()) failing_since_.reset();
    if (state.loses_nothing && state.verdict.is_violation() && !failing_since_)
      failing_since_ = state.first_position;
    if (!state.verdict.is_violation()) {
      summary.count(point, state.verdict);
    } else {
      at.advance_to(state.position);
      Image image = capture(state, at, check, point);
      if (const Finding* fresh = summary.count(point, image.verdict, cause_))
        result_.images[fresh->key()] = pack(image);
      if (!campaign_.keeps_going) throw Interrupted();
    }
    if (campaign_.time && Clock::now() > started_ + *campaign_.time) throw Interrupted();
  }

  // Cuts the losses down to those that matter, and names the cause.
  Image capture(const State& state, const Cursor& at, CheckCommand& check,
                const std::string& point) {
    const faults::Dimensions dimensions = at.disk.dimensions();
    Image image{.settings = {.target = "exec", .file_system = campaign_.settings.file_system},
                .seed = campaign_.seed,
                .crash = {point, point == "power"},
                .verdict = state.verdict,
                .output = std::string(at.output)};
    const Choices fewest = fewest_losses(dimensions, state.choices, [&](const Choices& tried) {
      const Verdict verdict = check.run(at.files(tried), at.output);
      if (verdict.is_violation()) image.verdict = verdict;
      return verdict.is_violation();
    });
    image.data = at.files(fewest);
    for (const size_t index : at.indexes)
      image.trace.push_back(
          {recorded_.operations[index].describe(), printable(recorded_.operations[index].path)});
    std::map<size_t, faults::Fate> by_index;
    for (const auto& [serial, fate] : fates(dimensions, fewest))
      image.trace[serial].fate = by_index[at.indexes[serial]] = fate;

    const Blame blame =
        fewest == all_kept(dimensions)
            ? blame_order(recorded_.operations, failing_since_.value_or(state.position) - 1)
            : blame_losses(recorded_.operations, state.position, by_index);
    cause_ = blame.cause;
    image.circumstance = blame.summary;
    image.verdict.message += " when " + blame.summary;
    image.notes = blame.lines;
    image.remedy = blame.remedy;
    image.crash_text =
        fmt::format("{} {}", image.crash.power ? "power loss" : "kill", moment_of(at, image));
    return image;
  }

  std::string moment_of(const Cursor& at, const Image& image) const {
    if (at.position == recorded_.operations.size()) return "after the program has ended";
    if (image.trace.empty()) return "before any operation";
    return fmt::format("after operation {}, {}", image.trace.size(), image.trace.back().text);
  }

  const Campaign& campaign_;
  const Clock::time_point started_ = Clock::now();
  const Scratch scratch_;
  const Recorded recorded_;
  Random random_;
  const uint64_t budget_;
  std::deque<CheckCommand> checks_;
  std::unordered_map<uint64_t, size_t> checked_;  // by state: with how much output
  std::optional<size_t> failing_since_;           // the position from which even a kill fails
  std::string cause_;
  CampaignResult result_;
};

}  // namespace

CampaignResult crash_program(const Campaign& campaign, const Program& program) {
  catch_interrupts();
  return Crasher(campaign, program).run();
}

}  // namespace recount::torture
