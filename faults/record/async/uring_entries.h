// Reads the submission entries of one io_uring as requests, and keeps its registered files.
// Registered buffers need no keeping, since an entry gives their address all the same.

#pragma once

#include "faults/record/async/async_queue.h"

struct io_uring_sqe;

namespace recount::faults {

class UringEntries {
 public:
  UringEntries(const Mirror& mirror, const AsyncEffects& effects)
      : mirror_(mirror), effects_(effects) {}

  // For the entries of one io_uring_enter(), which are read in their order.
  struct Batch {
    const Tracee& tracee;
    bool waits = false;             // the next one does, for an earlier one
    std::vector<ByteRange> filled;  // memory that its reads will write to
    std::vector<std::pair<const RequestedFile*, ByteRange>> unread;  // writes from there
    std::map<int, std::shared_ptr<RequestedFile>> files;
  };
  // Throws for a request that may change a recorded file in a way that is not followed.
  AsyncRequest read(const io_uring_sqe& entry, uint64_t number, Batch& batch);

  // `fds` is the address of that many descriptors.
  void register_files(const Tracee& tracee, uint32_t first_slot, uint64_t fds, uint64_t count);
  void unregister_files() { slots_.clear(); }
  // The request has completed with this result, which may be a slot that the kernel chose.
  void note_result(uint64_t number, int64_t result);

 private:
  std::shared_ptr<RequestedFile> file_of(const io_uring_sqe& entry, Batch& batch);
  void read_on_file(const io_uring_sqe& entry, Batch& batch, AsyncRequest& request);
  void read_write(const io_uring_sqe& entry, Batch& batch, AsyncRequest& request) const;
  void read_on_names(const io_uring_sqe& entry, const Tracee& tracee, AsyncRequest& request) const;
  void read_open(const io_uring_sqe& entry, uint64_t number, const Tracee& tracee,
                 AsyncRequest& request);
  void read_on_slots(const io_uring_sqe& entry, Batch& batch);

  const Mirror& mirror_;
  const AsyncEffects& effects_;
  std::map<uint32_t, std::shared_ptr<RequestedFile>> slots_;
  std::map<uint64_t, std::shared_ptr<RequestedFile>> awaiting_slots_;  // by request
};

}  // namespace recount::faults
