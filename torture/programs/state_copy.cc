#include "torture/programs/state_copy.h"

#include <sys/statvfs.h>

#include "base/os/process.h"

namespace recount::torture {
namespace {

// To compare this much takes several times as long as to watch a command.
constexpr uint64_t kMaxComparedBytes = uint64_t{8} << 20;

std::string place_of(const ProgramSettings& settings, const std::string& copy) {
  if (!settings.checks.isolates) return copy;
  std::string place = settings.program.real_path;
  if (path_below(place, copy)) {
    fail(
        Error::Kind::input,
        "--isolate would hide recount's scratch space, which is in {}; set TMPDIR to another place",
        place);
  }
  return place;
}

uint64_t share_of_free_bytes(const std::string& folder) {
  struct statvfs space {};
  if (::statvfs(folder.c_str(), &space) != 0) fail_io("examine", folder);
  return space.f_bavail * space.f_frsize / (2 * usable_cores());
}

}  // namespace

StateCopy::StateCopy(const ProgramSettings& settings, const std::string& folder,
                     const Precautions& precautions)
    : checks_(settings.checks),
      workplace_(folder),
      copy_(join_path(folder, "data")),
      place_(place_of(settings, copy_.root())),
      room_bytes_(share_of_free_bytes(folder)),
      real_(settings.program, folder, precautions) {}

bool StateCopy::has_room_for(const Tree& files) const {
  uint64_t bytes = 0;
  for (const auto& entry : files) bytes += entry.second.content.data_bytes();
  return bytes <= room_bytes_;
}

Surroundings StateCopy::lay_out(const Past& past, const CrashState& state) {
  Surroundings around = workplace_.around(place_);
  around.crash = as<ProgramPast>(past).worst_crash_with(state.crash);
  around.generation = as<ProgramPast>(past).generation;
  if (!real_.precautions().is_shielded && !checks_.isolates && !change_watch_)
    change_watch_.emplace(real_);
  copy_.write(state.files);
  write_file(around.output_path(), as<ProgramPast>(past).output);
  write_file(around.error_output_path(), as<ProgramPast>(past).error_output);
  return around;
}

CheckReport StateCopy::run_unwatched(const CheckRequest& request) {
  if (!runner_) runner_.emplace(checks_, path(), real_, false);
  return runner_->run(request);
}

CheckReport StateCopy::run(const CheckRequest& request) {
  if (checks_.attached_to) return run_check(checks_, request);
  if (copy_.bytes_read() > kMaxComparedBytes && !std::exchange(has_tried_watching_, true) &&
      !watched_runner_.emplace(checks_, path(), real_, true).is_watched())
    stop_watching();
  if (!watched_runner_) return run_unwatched(request);
  CheckReport report = watched_runner_->run(request);
  if (std::optional<WritesByFile> writes = watched_runner_->take_writes())
    copy_.note_writes(std::move(*writes));
  return report;
}

}  // namespace recount::torture
