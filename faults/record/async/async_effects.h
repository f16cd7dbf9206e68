// Turns the starts and ends of asynchronous requests into operations.
//
// A write can reach the disk from its start, so it enters the trace there, and is corrected if it
// turns out short. A sync enters at its end, and covers what was complete at its start. The rest
// enter at their ends. The kernel may be several requests further on by then, so names are looked
// up in the mirror and not in the real directory.

#pragma once

#include "faults/record/async/async_request.h"
#include "faults/record/calls/name_changes.h"

namespace recount::faults {

class AsyncEffects {
 public:
  struct Work {
    AsyncRequest request;
    std::optional<Mirror::Flight> flight;
    Completed start;
  };

  AsyncEffects(Mirror& mirror, Outside& outside, NameChanges& names)
      : mirror_(mirror), outside_(outside), names_(names) {}

  // Whether requests on this file concern the recorder.
  bool matters(const RequestedFile& file) const;

  void start(Work& work);
  void finish(Work& work, int64_t result, const Tracee& owner);
  void abandon(const Work& work);

  // Finds the real files that requests have created, by the names that they have now.
  void bind_new_files();
  // When the program has ended: adds what abandoned requests did after all.
  void catch_up_with_abandoned();

 private:
  void start_write(Work& work);
  void finish_write(Work& work, uint64_t written_bytes, const Tracee& owner);
  std::string read_back(const AsyncRequest& request, uint64_t count, const Tracee& owner) const;
  void add_sync(const RequestedFile& file, Operation sync, const Completed& start);
  void finish_sync(const Work& work, int64_t result);
  void finish_open(const AsyncRequest& request, int64_t fd, const Tracee& owner);
  void finish_on_names(const AsyncRequest& request);
  std::optional<Inode> make(const Place& place, Node::Kind kind, std::string_view content = "");
  Place place_of(const std::string& path) const { return {path, mirror_.entry_by_names(path)}; }
  Operation change_to(Inode inode) const;

  Mirror& mirror_;
  Outside& outside_;
  NameChanges& names_;
  std::map<Inode, size_t> unbound_;  // with the index of their creation
  std::set<Inode> abandoned_;
};

}  // namespace recount::faults
