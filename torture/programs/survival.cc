#include "torture/programs/survival.h"

#include <algorithm>
#include <csignal>

#include "base/text.h"

namespace recount::torture {
namespace {

bool is_unfair(const faults::Death& death) {
  return death.signal == SIGSEGV || death.signal == SIGILL || death.signal == SIGFPE;
}

}  // namespace

std::optional<std::string> unfair_ending(const ProgramRecording& rerun,
                                         const ProgramRecording& first, bool had_its_time) {
  const auto unfair_deaths = [](const ProgramRecording& run) {
    return std::count_if(run.deaths.begin(), run.deaths.end(), is_unfair);
  };
  if (unfair_deaths(rerun) > unfair_deaths(first)) {
    const auto death = std::find_if(rerun.deaths.rbegin(), rerun.deaths.rend(), is_unfair);
    if (death->follows_failed_call || !rerun.failed_call)
      return printable(death->process) + " " + Exit{.signal = death->signal}.describe();
  }
  // A client may well wait for a server that has given up.
  const bool hangs = rerun.ending == Ending::time_up && had_its_time &&
                     first.ending != Ending::time_up && !rerun.has_lost_server;
  return hangs ? std::optional("the program did not end in time") : std::nullopt;
}

}  // namespace recount::torture
