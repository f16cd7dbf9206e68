#pragma once

#include "torture/findings/image_file.h"
#include "torture/programs/intact.h"
#include "torture/programs/program_settings.h"

namespace recount::torture {

constexpr std::string_view kProgramTarget = "exec";  // as images and summaries name it

// What came between a program's file operations.
struct Interlude {
  enum class Kind : uint8_t { output, error_output, first_crash };

  Kind kind = Kind::output;
  uint64_t operations_before = 0;
  std::string text;

  RECOUNT_FIELDS(kind, operations_before, text)
};

// Its own members of manifest.json.
struct ProgramManifest {
  struct Stored {
    std::string target{kProgramTarget};
    faults::FileSystem file_system = faults::FileSystem::ext4;

    std::vector<std::string> flags() const;
    RECOUNT_FIELDS(target, file_system)
  } settings;
  std::optional<std::string> judged_by;  // "--check COMMAND", as replay needs it
  std::vector<std::string> command;      // only to be shown
  std::vector<Interlude> interludes;     // the latest
  std::optional<bool> has_lost_power;    // at an earlier crash
  std::optional<uint64_t> generation;    // if it is not the first

  RECOUNT_FIELDS(settings, judged_by, interludes, command, has_lost_power, generation)
};

struct ProgramImage final : Image, ProgramManifest {
  std::string output;  // what it had printed
  std::string error_output;
  std::optional<IntactRule> intact;  // if that was its judge

  // Whether they look at the rule that it broke.
  bool can_be_judged_by(const Checks& checks) const {
    if (verdict.rule == Rule::no_reuse) return !checks.next_id.empty();
    if (verdict.rule == Rule::check) return !checks.check.empty();
    return intact || checks.has_commands();
  }

  std::map<std::string, std::string> own_entries() const override;
  void read_own_entries(const Tree& archive) override;
  std::vector<std::string> flags() const override { return settings.flags(); }
  std::string replay_needs() const override { return judged_by.value_or("--check COMMAND"); }
  Story story() const override;
};

}  // namespace recount::torture
