#include "faults/record/async/aio.h"

#include <linux/aio_abi.h>

namespace recount::faults {
namespace {

using AsyncAction = AsyncRequest::Action;

// The kernel's aio_ring. It is in no header, but libaio and fio rely on it too.
struct RingHeader {
  uint32_t id;
  uint32_t size;
  uint32_t head;
  uint32_t tail;
  uint32_t magic;
  uint32_t compatible_features;
  uint32_t incompatible_features;
  uint32_t header_bytes;
};
constexpr uint32_t kRingMagic = 0xa10a10a1;

std::optional<RingHeader> header_at(const Tracee& owner, uint64_t address) {
  const auto header = owner.read<RingHeader>(address);
  const bool is_valid = header && header->magic == kRingMagic && header->tail < header->size;
  return is_valid ? header : std::nullopt;
}

}  // namespace

Aio::Batch Aio::submit(const Tracee& tracee, uint64_t context, uint64_t count, uint64_t blocks,
                       const TakeStack& take_stack) {
  const std::optional<RingHeader> header = header_at(tracee, context);
  Context& state = contexts_.try_emplace({tracee.process(), context}, effects_).first->second;
  poll(tracee, context, state, false);
  const uint64_t first = state.queue.next_number();
  for (const uint64_t address :
       tracee.read_array<uint64_t>(blocks, std::min<uint64_t>(count, header ? header->size : 0))) {
    const iocb block = tracee.read<iocb>(address).value_or(iocb{});
    AsyncRequest request{.tag = address};
    const uint16_t code = block.aio_lio_opcode;
    const bool writes = code == IOCB_CMD_PWRITE || code == IOCB_CMD_PWRITEV;
    if (writes || code == IOCB_CMD_FSYNC || code == IOCB_CMD_FDSYNC)
      request.file = RequestedFile::of(mirror_, tracee, block.aio_fildes);
    if (request.file && effects_.matters(*request.file)) {
      request.action = writes ? AsyncAction::write : AsyncAction::sync;
      request.offset = static_cast<uint64_t>(block.aio_offset);
      request.flags = block.aio_rw_flags;
      request.data_only = code == IOCB_CMD_FDSYNC;
    }
    if (request.action == AsyncAction::write) {
      read_buffers(tracee, block.aio_buf, block.aio_nbytes, code == IOCB_CMD_PWRITEV,
                   request.file->inode || mirror_.is_output(request.file->status), request);
      request.stack = take_stack();
    }
    state.queue.submit(std::move(request));
  }
  state.queue.start_ready();
  return {first, state.queue.next_number() - first};
}

void Aio::submitted(const Tracee& tracee, uint64_t context, const Batch& batch, uint64_t accepted) {
  if (accepted > batch.count) refuse_to_follow("an AIO context whose ring it cannot read");
  const auto found = contexts_.find({tracee.process(), context});
  if (found == contexts_.end()) return;
  AsyncQueue& queue = found->second.queue;
  for (uint64_t number = batch.first + accepted; number < batch.first + batch.count; ++number) {
    if (queue.find(number) != nullptr) queue.complete(number, -ECANCELED, tracee);
  }
}

void Aio::poll(const Tracee& current) {
  for (auto& [key, context] : contexts_) {
    if (context.queue.has_file_work())
      poll(current.or_leader_of(key.first), key.second, context, false);
  }
}

// The ring never comes round between two polls, since each io_submit() polls.
void Aio::poll(const Tracee& owner, uint64_t address, Context& context, bool takes_all) {
  const std::optional<RingHeader> header = header_at(owner, address);
  if (!header) return;
  AsyncQueue& queue = context.queue;
  for (; context.tail != header->tail; context.tail = (context.tail + 1) % header->size) {
    const auto event =
        owner.read<io_event>(address + header->header_bytes + context.tail * sizeof(io_event));
    if (!event) return;
    const std::optional<uint64_t> number = queue.match(event->obj, event->res);
    const AsyncRequest* request = number ? queue.find(*number) : nullptr;
    if (request != nullptr && request->action == AsyncAction::write &&
        (request->file->flags & O_DIRECT) == 0) {
      queue.complete(*number, event->res, owner);
    } else {
      context.untaken.push_back({context.posted, event->obj, event->res});
    }
    ++context.posted;
  }
  const uint64_t left = takes_all ? 0 : (header->tail + header->size - header->head) % header->size;
  for (; !context.untaken.empty() && context.untaken.front().ordinal + left < context.posted;
       context.untaken.pop_front()) {
    const Completion& taken = context.untaken.front();
    if (const std::optional<uint64_t> number = queue.match(taken.tag, taken.result))
      queue.complete(*number, taken.result, owner);
  }
}

// io_destroy() waits for what is in flight, but the results go with the ring.
void Aio::destroy(const Tracee& tracee, uint64_t context) {
  const auto found = contexts_.find({tracee.process(), context});
  if (found == contexts_.end()) return;
  poll(tracee, context, found->second, true);
  found->second.queue.succeed_all(tracee);
  contexts_.erase(found);
}

void Aio::lost(pid_t process) {
  for (auto at = contexts_.lower_bound({process, 0});
       at != contexts_.end() && at->first.first == process; at = contexts_.erase(at))
    at->second.queue.abandon_all();
}

}  // namespace recount::faults
