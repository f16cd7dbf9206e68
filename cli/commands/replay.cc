// A folder may hold images of several commands and targets. Each image gets those of --check and
// --server that are for it, and one that cannot be judged here does not keep the others from it.

#include "faults/tree/tree.h"
#include "torture/sql/findings/capture.h"

#include "cli/commands/command.h"
#include "cli/commands/rerun.h"
#include "cli/commands/saved_images.h"
#include "cli/commands/store_run.h"
#include "cli/output/output_files.h"
#include "torture/findings/explanation.h"
#include "torture/findings/image_file.h"
#include "torture/programs/program_subject.h"
#include "torture/sql/targets/target.h"
#include "torture/stores/findings/store_replay.h"

#include <unistd.h>

namespace recount::cli {
namespace {

using torture::Image;
using torture::Summary;

constexpr std::string_view kNeedsCheck =
    "an image of exec, and no other, needs --check COMMAND, or the --next-id or --serve that "
    "judged it: replay runs nothing that an image names";

Words find_images(const Words& paths) {
  Words images;
  for (const std::string& path : paths) {
    const size_t before = images.size();
    if (!is_directory(path)) {
      images.push_back(path);
      continue;
    }
    for (const std::string& name : list_directory(path)) {
      if (name.ends_with(torture::kImageSuffix)) images.push_back(join_path(path, name));
    }
    if (images.size() == before) fail(Error::Kind::input, "{} holds no crash image", path);
  }
  return images;
}

const std::string& only_one(const Words& images, std::string_view option) {
  if (images.size() > 1)
    fail(Error::Kind::input, "{} takes one image, and there are {}", option, images.size());
  return images.front();
}

// By its real path, since "new/../old" names nothing until "new" has been made. What a program had
// printed goes beside the directory, which holds the state and nothing else. The result says so.
std::string extract_to(const std::string& directory, const Image& image) {
  const std::string real = absolute_path(directory);
  if (exists(real) && !list_directory(real).empty())
    fail(Error::Kind::input, "--extract: {} is not empty", directory);
  write_tree(image.data, real);
  std::string text = fmt::format("The state is in {}.\n", printable(directory));
  const auto* own = dynamic_cast<const torture::ProgramImage*>(&image);
  const auto add = [&](const char* variable, const char* suffix, const std::string& printed) {
    const std::string path =
        save_beside(real + suffix, Blob(printed),
                    [&](const std::string& taken) { return read_file(taken) == printed; });
    text += fmt::format("A check needs {}={}\n", variable, printable(shell_quote(path)));
  };
  if (own != nullptr) add("RECOUNT_OUTPUT", ".output", own->output);
  if (own != nullptr && !own->error_output.empty())
    add("RECOUNT_STDERR", ".stderr", own->error_output);
  return text;
}

// A program that is not there is a mistake. One of another kind is meant for other images.
void drop_server_of_other_kind(torture::Settings& settings) {
  try {
    make_target(settings);
  } catch (const torture::WrongServer&) {
    settings.server.clear();
  }
}

struct ReplayOptions {
  Words paths;
  bool verbose = false;
  bool drops_bugs = false;
  bool expects_saved = false;
  std::string extract;
  std::string command;
  std::string driver;
  torture::Settings local;
  torture::ProgramSettings of_programs;
  RerunOptions rerun;
  OutputOptions output;

  void declare(OptionList& list) {
    list.positionals("IMAGE", paths, "Crash images, or folders of them")
        .flag("-v,--verbose", verbose,
              "Print all that the server and the check say, or the engine's steps")
        .flag("--foreground", local.in_foreground,
              "Recover, or check, on your terminal and with no time limit, for a debugger")
        .text("--run", "COMMAND", command,
              "Only run this in a copy of the state, on your terminal, and exit as it does")
        .flag("--no-bugs", drops_bugs, "Recover without the bugs that were planted")
        .choice("--expect", {"documented", "saved"},
                "With saved, fail only if a verdict has changed (default documented)",
                [this](const std::string& given) { expects_saved = given == "saved"; })
        .value("--data", "DIR",
               "With --isolate, where the state appears; with --rerun, as for exec",
               [this](const std::string& given) {
                 of_programs.program.directory = given;
                 of_programs.program.real_path = given.empty() ? "" : absolute_path(given);
               });
    add_check_options(list, of_programs.checks);
    add_server_option(list, local);
    add_events_option(list, local,
                      "Trust the images of these events, whose statements it has to run");
    add_driver_option(list, driver);
    list.text("--extract", "DIR", extract,
              "Write its data directory here, as the crash left it, and its output beside it");
    add_timeout_option(list, local.own_timeout);
    output.declare(list);
    rerun.declare(list, local, of_programs.program);
  }

  Status run(const CommandLine& line) const;
  Status run_command() const;
};

class Replayer {
 public:
  Replayer(const ReplayOptions& options, const Results& results)
      : options_(options), results_(results), images_(find_images(options.paths)) {}

  // Nothing if it has only extracted an image, for want of a command to judge it by.
  std::optional<Summary> run() {
    const bool in_foreground = options_.local.in_foreground;
    if (in_foreground) only_one(images_, "--foreground");
    if (!options_.extract.empty()) only_one(images_, "--extract");
    // In the foreground nothing would look at the flag, and Ctrl-C has to end a recovery that
    // hangs.
    if (!in_foreground) catch_interrupts();
    const Clock::time_point started = Clock::now();
    summary_.changed = false;
    summary_.replays.emplace();
    for (const std::string& path : images_) take(path);
    if (!options_.extract.empty() && summary_.crashes == 0 && !unjudged_.empty())
      return std::nullopt;
    if (options_.of_programs.checks.has_commands() ? programs_ == 0 : unchecked_ == images_.size())
      fail(Error::Kind::input, "{}", kNeedsCheck);
    if (!unjudged_.empty()) summary_.obstacle = join(unjudged_, "; ");
    summary_.seconds = seconds_since(started);
    return std::move(summary_);
  }

 private:
  void take(const std::string& path) {
    Polymorphic<Image> saved = load_image(path, blank_image);
    if (!options_.extract.empty()) results_.tell(extract_to(options_.extract, *saved));
    if (options_.rerun.is_wanted && saved->crash.damage)
      return pass_over(path, "it is of damage, which only a new run with --damage can place");
    try {
      if (const auto* own = dynamic_cast<torture::ProgramImage*>(&*saved)) return take(*own, path);
      if (auto* own = dynamic_cast<torture::stores::StoreImage*>(&*saved)) return take(*own, path);
      take(as<torture::SqlImage>(*saved), path);
    } catch (const Error& error) {
      if (images_.size() == 1 || error.kind() != Error::Kind::unjudged) throw;
      pass_over(path, error.what());
    }
  }

  void take(const torture::ProgramImage& saved, const std::string& path) {
    check_together(options_.of_programs.checks);
    ++programs_;
    if (options_.rerun.is_wanted) {
      Words words = saved.command;
      std::transform(words.begin(), words.end(), words.begin(), shell_quote);
      fail(Error::Kind::input,
           "{} is of exec, and replay runs nothing that an image names. So give the options of "
           "exec again, and the program after --{}",
           path, words.empty() ? "" : ". It was: " + abridged(join(words, " "), 200));
    }
    if (saved.verdict.rule == torture::Rule::survives)
      return pass_over(path, "only a new run of `exec` can tell whether the program survives");
    if (!saved.can_be_judged_by(options_.of_programs.checks)) {
      ++unchecked_;
      return pass_over(path, "it is of exec, and needs " + saved.replay_needs());
    }
    begin(saved, path);
    torture::ProgramSettings settings{{.real_path = options_.of_programs.program.real_path},
                                      options_.of_programs.checks};
    settings.timeout = options_.local.timeout();
    if (options_.local.in_foreground && !settings.checks.isolates)
      settings.checks.attached_to = options_.output.json ? STDERR_FILENO : STDOUT_FILENO;
    count(saved, replay(saved, settings), path);
  }

  void take(torture::SqlImage& saved, const std::string& path) {
    torture::Settings local = options_.local;
    if (saved.settings.is_served) {
      ++programs_;
      local.serve = options_.of_programs.checks.serve;
      local.setup = options_.of_programs.program.setup;
    }
    localise(saved, local, summary_.caveats);
    if (images_.size() > 1) drop_server_of_other_kind(saved.settings);
    begin(saved, path);
    if (options_.drops_bugs) saved.settings.bugs.clear();
    if (options_.verbose)
      saved.settings.engine.narrator = [this](const std::string& line) {
        results_.tell("  " + line + "\n");
      };
    count(saved,
          options_.rerun.is_wanted ? options_.rerun.rerun_statements(saved, local) : replay(saved),
          path);
  }

  void take(torture::stores::StoreImage& saved, const std::string& path) {
    if (!saved.settings.is_built_in() && options_.driver.empty() &&
        (images_.size() > 1 || !options_.extract.empty()))
      return pass_over(path, "it needs " + saved.replay_needs());
    if (options_.local.in_foreground)
      fail(Error::Kind::input,
           "a driver cannot have the terminal; use --run in place of --foreground");
    localise(saved, options_.driver, options_.local);
    begin(saved, path);
    count(saved, options_.rerun.is_wanted ? rerun(saved) : replay(saved), path);
  }

  void pass_over(const std::string& path, const std::string& why) {
    unjudged_.push_back(fmt::format("{} is not replayed: {}", path, why));
  }

  void begin(const Image& saved, const std::string& path) {
    if (options_.verbose) results_.tell(fmt::format("Recovery of {}:\n", printable(path)));
    if (summary_.crashes > 0) return;
    summary_.seed = saved.seed;
    summary_.options = saved.flags();
  }

  void count(const Image& saved, const Image& today, const std::string& path) {
    if (options_.verbose) results_.tell(printable_lines(today.said) + "\n");
    const bool changed = !today.verdict.is_like(saved.verdict);
    ++summary_.states;
    summary_.changed = *summary_.changed || changed;
    summary_.count_image(today, path);
    summary_.replays->push_back({path, saved.verdict.title(), today.verdict.title(), changed,
                                 options_.expects_saved ? changed : today.verdict.is_violation()});
    summary_.notes.push_back((images_.size() > 1 ? printable(path) + ": " : "") +
                             summary_.replays->back().describe());
  }

  const ReplayOptions& options_;
  const Results& results_;
  const Words images_;
  size_t programs_ = 0;  // images that take a command of the user's
  size_t unchecked_ = 0;
  Words unjudged_;
  Summary summary_;
};

Status ReplayOptions::run_command() const {
  constexpr int kAsAShellReportsASignal = 128;
  if (command.empty()) fail(Error::Kind::input, "--run: the command is empty");
  const Words images = find_images(paths);
  const Exit exit = run_in_copy(*load_image(only_one(images, "--run"), blank_image), command);
  return static_cast<Status>(exit.signal != 0 ? kAsAShellReportsASignal + exit.signal
                                              : exit.status);
}

Status ReplayOptions::run(const CommandLine& line) const {
  if (line.has("--run")) return run_command();
  const Results results(output, line.command());
  if (rerun.is_wanted && (expects_saved || local.in_foreground || !extract.empty()))
    fail(Error::Kind::input, "--rerun does not go with --expect saved, --foreground or --extract");
  if (rerun.is_wanted && !of_programs.program.command.empty()) {
    check_together(of_programs.checks);
    torture::ProgramSettings settings = of_programs;
    settings.timeout = local.timeout();
    return rerun.rerun_program(find_images(paths), std::move(settings), results);
  }
  if (of_programs.checks.isolates && of_programs.program.real_path.empty())
    fail(Error::Kind::input, "--isolate needs --data DIR: the place at which the state appears");
  const std::optional<Summary> judged = Replayer(*this, results).run();
  if (!judged) {
    if (output.json) results.conclude({}, false);
    results.save_junit({{"extract"}}, 0);
    return kHeld;
  }
  const Summary& summary = *judged;
  const Status status = results.conclude(summary, false);
  return final_status(summary, !expects_saved ? status : *summary.changed ? kViolation : kHeld);
}

}  // namespace

Command replay_command() {
  return make_command<ReplayOptions>("replay", "Recover crash images, and judge them again",
                                     "recount replay -v crashes/no-reuse-7f3a9c.tar.zst");
}

}  // namespace recount::cli
