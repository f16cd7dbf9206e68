#include "cli/commands/rerun.h"

#include "cli/commands/saved_images.h"
#include "cli/commands/user_sql.h"
#include "torture/sql/findings/shrink.h"

namespace recount::cli {

void RerunOptions::declare(OptionList& list, torture::Settings& of_databases,
                           torture::Program& program) {
  list.flag("--rerun", is_wanted, "Record the same work again, and try this image's cause first");
  add_schema_option(list, of_databases);
  list.text("--script", "FILE", script, "With --rerun: the script that explore was given");
  add_program_options(list, program);
  add_budget_options(list, campaign);
  add_known_option(list, common.known_files);
  list.text("--out", "DIR", common.out, "Where a program's new images go (default reruns)")
      .command("PROGRAM", program.command, "With --rerun, after --: the program", "--rerun");
}

Status RerunOptions::rerun_program(const Words& images, torture::ProgramSettings settings,
                                   const Results& results) const {
  const torture::Program& program = settings.program;
  if (program.directory.empty() && program.setup.empty() && settings.checks.serve.empty())
    fail(Error::Kind::input, "--rerun needs --data DIR or --setup COMMAND, as exec did");
  torture::Campaign anew = campaign;
  anew.jobs = usable_cores();
  anew.keeps_going = images.size() > 1;  // each has a cause to be tried
  torture::ProgramSearch::Source source{.results = common.out};
  for (const std::string& path : images) {
    const Polymorphic<torture::Image> loaded = load_image(path, blank_image);
    const auto* image = dynamic_cast<const torture::ProgramImage*>(&*loaded);
    if (image == nullptr)
      fail(Error::Kind::input, "{} is not of exec, so it takes no program", path);
    if (!image->can_be_judged_by(settings.checks))
      fail(Error::Kind::input, "{} needs {}", path, image->replay_needs());
    // The widest of their models holds the states of all.
    const bool is_like_others =
        source.leads.empty() || settings.file_system == image->settings.file_system;
    settings.file_system = is_like_others ? image->settings.file_system : faults::FileSystem::posix;
    anew.seed = image->seed;
    anew.generations = std::clamp<uint64_t>(image->generation.value_or(1), anew.generations, 100);
    anew.damages |= image->crash.damage.has_value();
    anew.errors |= !image->failed_call.empty();
    for (const torture::Interlude& interlude : image->interludes) {
      if (interlude.kind == torture::Interlude::Kind::first_crash && !image->generation)
        anew.depth = 2;
    }
    source.leads.push_back(torture::Lead::of(*image, path));
  }
  return run_on_program(anew, settings, std::move(source), common, results);
}

torture::SqlImage RerunOptions::rerun_statements(torture::SqlImage image,
                                                 const torture::Settings& local) const {
  if (image.scenario.empty()) fail(Error::Kind::unjudged, "it has no statements to run again");
  std::set<std::string> own;
  if (!script.empty()) {
    for (const auto& statement :
         split_for_target(read_script(script, image.settings), image.settings))
      own.insert(statement.text);
  }
  try {
    refuse_foreign_steps(image, own);
  } catch (const Error& error) {
    fail(error.kind(), "{}. If it is your own, name your script with --script", error.what());
  }
  set_up_again(image, local);
  if (std::optional<torture::SqlImage> failure = rerun(image)) return std::move(*failure);
  image.verdict = {};
  return image;
}

}  // namespace recount::cli
