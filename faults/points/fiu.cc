#include "faults/points/fiu.h"

#define FIU_ENABLE 1
#include <fiu-control.h>
#include <fiu.h>

#include <cstdlib>
#include <map>
#include <mutex>

#include "base/error.h"

namespace recount::faults::fiu {
namespace {

// libfiu's callback gets only the name, so the deciders are kept by name.
struct Deciders {
  std::mutex mutex;
  std::map<std::string_view, std::function<bool()>> by_name;
};

Deciders& deciders() {
  static Deciders instance;
  return instance;
}

int decide_by_name(const char* name, int* /*failnum*/, void** /*info*/, unsigned* /*flags*/) {
  std::unique_lock lock(deciders().mutex);
  const std::function<bool()> decide = deciders().by_name.at(name);
  lock.unlock();
  return decide() ? 1 : 0;
}

// fiu-run sets these; its preloaded library then enables names itself.
bool started_by_fiu_run() noexcept {
  return (std::getenv("FIU_ENABLE") != nullptr || std::getenv("FIU_CTRL_FIFO") != nullptr) &&
         fiu_init(0) == 0;
}

}  // namespace

const bool kSteeredFromOutside = started_by_fiu_run();

bool fails(std::string_view name) { return fiu_fail(name.data()) != 0; }

void Switch::enable(std::string_view name, std::function<bool()> decide) {
  {
    const std::lock_guard lock(deciders().mutex);
    deciders().by_name[name] = std::move(decide);
  }
  if (fiu_init(0) != 0 || fiu_enable_external(name.data(), 1, nullptr, 0, decide_by_name) != 0) {
    fail(Error::Kind::io, "libfiu cannot arm {}", name);
  }
  on_.store(true, std::memory_order_release);
}

void Switch::disable(std::string_view name) {
  if (on_.exchange(false)) fiu_disable(name.data());
}

}  // namespace recount::faults::fiu
