// What one kind of target does at FAILOVER, RESTORE and UPGRADE. run/events.h has the order of
// these calls. This base refuses every event.

#pragma once

#include "torture/sql/targets/target.h"

namespace recount::torture {

class EventHandler {
 public:
  explicit EventHandler(const Target& target) : target_(target) {}
  virtual ~EventHandler() = default;

  // Before the target is set up. Adds the settings that the event needs and the user has not given.
  // Throws if the event has no meaning here, or a tool is missing.
  virtual void prepare(EventKind event, SettingValues& settings) const;

  // On the source, once its clients have gone.
  virtual void send_all(Instance& /*source*/) const {}
  virtual void dump(Instance& /*source*/, const std::string& /*data*/,
                    const std::string& /*file*/) const {}

  // For these two the directory holds what was installed, if that takes a server.
  // The replica has applied all that the server in `source` has logged, and has been promoted.
  virtual std::unique_ptr<Instance> start_replica(const Launch& launch,
                                                  const std::string& /*source*/) const {
    return target_.start(launch);
  }
  virtual std::unique_ptr<Instance> start_empty(const Launch& launch) const {
    return target_.start(launch);
  }

  // Of the next server, on the files that the old one has left.
  virtual std::unique_ptr<Instance> start_upgraded(const Launch& launch,
                                                   const Target& /*old*/) const {
    return target_.start(launch);
  }

 protected:
  const Target& target() const { return target_; }
  const Settings& settings() const { return target_.settings(); }

 private:
  const Target& target_;
};

// `to` is made if it is missing. `from` stays, and is then empty.
void move_contents(const std::string& from, const std::string& to);

// The first of those programs that is beside the server, or else in $PATH. Throws if there is none.
std::string find_tool(const std::string& server, const std::vector<std::string>& names,
                      std::string_view advice);

}  // namespace recount::torture
