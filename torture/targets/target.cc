#include "torture/targets/target.h"

#include "base/process.h"

namespace recount::torture {

void Target::set_up(const std::string& data, const std::vector<std::string>& tables) const {
  constexpr std::chrono::minutes kTimeout(2);
  make_directories(data);
  if (!traits().needs_install) return;
  Child child([&](Channel& channel) {
    try {
      install(data, tables);
      channel.send("");
    } catch (const Error& error) {
      channel.send(error.what());
    }
  });
  const std::string failure =
      child.channel().receive(Clock::now() + kTimeout).value_or("it did not finish");
  if (!failure.empty())
    fail(Error::Kind::unjudged, "cannot set up {}: {}", traits().description, failure);
}

}  // namespace recount::torture
