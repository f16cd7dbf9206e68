#include "faults/record/async/uring.h"

#include <linux/io_uring.h>

#include <cstring>

#include "base/error.h"

namespace recount::faults {
namespace {

// Newer than the oldest headers that this builds with.
constexpr uint32_t kSetupNoMmap = 1U << 14;
constexpr uint32_t kSetupRegisteredOnly = 1U << 15;
constexpr uint32_t kSetupNoArray = 1U << 16;
constexpr uint32_t kKnownSetupFlags = (1U << 18) - 1;
constexpr uint32_t kRegisterByIndex = 1U << 31;
constexpr uint32_t kRegisterResize = 33;

// The last member, which older headers call reserved.
template <class Offsets>
uint64_t user_address_in(const Offsets& offsets) {
  uint64_t address = 0;
  std::memcpy(&address, reinterpret_cast<const char*>(&offsets + 1) - sizeof address,
              sizeof address);
  return address;
}

}  // namespace

class Urings::Ring {
 public:
  Ring(const Mirror& mirror, AsyncEffects& effects, const io_uring_params& layout)
      : queue(effects), entries(mirror, effects), layout_(layout) {
    if (!has(kSetupNoMmap)) return;
    mapped(IORING_OFF_SQ_RING, user_address_in(layout.cq_off));
    mapped(IORING_OFF_SQES, user_address_in(layout.sq_off));
  }

  // One mapping can hold both rings.
  void mapped(uint64_t offset, uint64_t address) {
    if (offset == IORING_OFF_SQES) entries_at_ = address;
    if (offset == IORING_OFF_CQ_RING ||
        (offset == IORING_OFF_SQ_RING && completions_at_ == submissions_at_))
      completions_at_ = address;
    if (offset == IORING_OFF_SQ_RING) submissions_at_ = address;
  }
  bool is_in(ByteRange addresses) const {
    return completions_at_ >= addresses.begin && completions_at_ < addresses.end;
  }

  void submit(const Tracee& tracee, uint32_t count, const Aio::TakeStack& take_stack) {
    const std::optional<uint32_t> head =
        tracee.read<uint32_t>(submissions_at_ + layout_.sq_off.head);
    const std::optional<uint32_t> tail =
        tracee.read<uint32_t>(submissions_at_ + layout_.sq_off.tail);
    if (!head || !tail) return;
    if (static_cast<int32_t>(*head - submitted_) > 0)
      refuse_to_follow("io_uring entries that were added while another thread submitted");
    UringEntries::Batch batch{tracee};
    std::optional<uint64_t> linked_to;
    bool has_drain = false;
    for (count = std::min({count, *tail - submitted_, layout_.sq_entries}); count > 0; --count) {
      const std::optional<io_uring_sqe> entry = entry_at(tracee, submitted_++);
      if (!entry) break;
      has_drain |= (entry->flags & IOSQE_IO_DRAIN) != 0;
      batch.waits = linked_to || has_drain;
      AsyncRequest request = entries.read(*entry, queue.next_number(), batch);
      if (request.action != AsyncRequest::Action::other) request.stack = take_stack();
      // A linked timeout runs beside the request before it, and is no part of the chain.
      const bool is_timeout = entry->opcode == IORING_OP_LINK_TIMEOUT;
      if (!is_timeout) request.after = linked_to;
      request.links_hard = (entry->flags & IOSQE_IO_HARDLINK) != 0;
      const uint64_t number = queue.submit(std::move(request));
      if (!is_timeout) linked_to = number;
      if ((entry->flags & (IOSQE_IO_LINK | IOSQE_IO_HARDLINK)) == 0) linked_to.reset();
    }
    queue.start_ready();
  }

  void poll(const Tracee& owner) {
    const std::optional<uint32_t> tail =
        owner.read<uint32_t>(completions_at_ + layout_.cq_off.tail);
    if (!tail) return;
    if (*tail - completed_ > layout_.cq_entries) {
      if (queue.has_file_work())
        refuse_to_follow("an io_uring whose completions came round between two system calls");
      queue.abandon_all();
      completed_ = *tail;
    }
    const uint64_t size = sizeof(io_uring_cqe) * (has(IORING_SETUP_CQE32) ? 2 : 1);
    for (; completed_ != *tail; ++completed_) {
      const auto completion = owner.read<Completion>(completions_at_ + layout_.cq_off.cqes +
                                                     completed_ % layout_.cq_entries * size);
      if (!completion) return;
      if ((completion->flags & IORING_CQE_F_MORE) != 0) continue;
      if (const std::optional<uint64_t> number = queue.match(completion->tag, completion->result)) {
        entries.note_result(*number, completion->result);
        queue.complete(*number, completion->result, owner);
      }
    }
  }

  pid_t process = 0;  // that has used it last, unless that has left it
  bool was_left_busy = false;
  AsyncQueue queue;
  UringEntries entries;

 private:
  struct Completion {
    uint64_t tag;
    int32_t result;
    uint32_t flags;
  };

  bool has(uint32_t flag) const { return (layout_.flags & flag) != 0; }

  std::optional<io_uring_sqe> entry_at(const Tracee& tracee, uint32_t position) const {
    uint32_t index = position % layout_.sq_entries;
    if (!has(kSetupNoArray)) {
      index = tracee.read<uint32_t>(submissions_at_ + layout_.sq_off.array + index * sizeof index)
                  .value_or(~0U);
    }
    if (index >= layout_.sq_entries) return std::nullopt;
    return tracee.read<io_uring_sqe>(entries_at_ + index * sizeof(io_uring_sqe) *
                                                       (has(IORING_SETUP_SQE128) ? 2 : 1));
  }

  const io_uring_params layout_;
  uint64_t submissions_at_ = 0;
  uint64_t completions_at_ = 0;
  uint64_t entries_at_ = 0;
  uint32_t submitted_ = 0;
  uint32_t completed_ = 0;
};

void Urings::set_up(const Tracee& tracee, const Arguments& arguments, uint64_t result) {
  const auto layout = tracee.read<io_uring_params>(arguments[1]);
  if (!layout) return;
  if ((layout->flags & IORING_SETUP_SQPOLL) != 0)
    refuse_to_follow("an io_uring with SQPOLL, whose requests need no system call");
  if ((layout->flags & ~kKnownSetupFlags) != 0)
    refuse_to_follow(
        fmt::format("an io_uring with the flags {:#x}", layout->flags & ~kKnownSetupFlags));
  const auto ring = std::make_shared<Ring>(mirror_, effects_, *layout);
  use(ring, tracee);
  if ((layout->flags & kSetupRegisteredOnly) != 0) {
    by_index_[{tracee.tid(), result}] = ring;
  } else if (const Status status = examine(tracee.descriptor_path(result))) {
    const std::shared_ptr<Ring> former = std::exchange(by_id_[id_of(*status)], ring);
    if (former && former->process != 0)
      refuse_to_follow("several io_urings on a Linux that gives them one inode");
  }
}

void Urings::use(const std::shared_ptr<Ring>& ring, const Tracee& tracee) {
  if (ring->was_left_busy)
    refuse_to_follow("an io_uring that a process has left with requests in flight");
  if (std::exchange(ring->process, tracee.process()) == 0) in_use_.push_back(ring);
}

std::shared_ptr<Urings::Ring> Urings::find(const Tracee& tracee, uint64_t fd,
                                           bool is_registered) const {
  if (is_registered) {
    const auto found = by_index_.find({tracee.tid(), fd});
    return found == by_index_.end() ? nullptr : found->second;
  }
  const Status status = examine(tracee.descriptor_path(fd));
  return is_ring(status) ? by_id_.at(id_of(*status)) : nullptr;
}

void Urings::registered(const Tracee& tracee, const Arguments& arguments, uint64_t result) {
  const auto opcode = static_cast<uint32_t>(arguments[1]);
  const std::shared_ptr<Ring> ring = find(tracee, arguments[0], (opcode & kRegisterByIndex) != 0);
  if (ring == nullptr) return;
  switch (opcode & ~kRegisterByIndex) {
    case IORING_REGISTER_FILES:
      return ring->entries.register_files(tracee, 0, arguments[2], arguments[3]);
    case IORING_UNREGISTER_FILES: return ring->entries.unregister_files();
    case IORING_REGISTER_FILES2:
      if (const auto files = tracee.read<io_uring_rsrc_register>(arguments[2]))
        ring->entries.register_files(tracee, 0, files->data, files->nr);
      return;
    case IORING_REGISTER_FILES_UPDATE:
    case IORING_REGISTER_FILES_UPDATE2:
      if (const auto update = tracee.read<io_uring_rsrc_update>(arguments[2]))
        ring->entries.register_files(tracee, update->offset, update->data, result);
      return;
    case IORING_REGISTER_RING_FDS:
      for (const auto& update : tracee.read_array<io_uring_rsrc_update>(arguments[2], result)) {
        if (const Status status = examine(tracee.descriptor_path(update.data)); is_ring(status))
          by_index_[{tracee.tid(), update.offset}] = by_id_.at(id_of(*status));
      }
      return;
    case kRegisterResize: refuse_to_follow("IORING_REGISTER_RESIZE_RINGS");
    default: return;
  }
}

void Urings::mapped(const Tracee& tracee, const Status& ring, uint64_t offset, uint64_t address) {
  const std::shared_ptr<Ring>& found = by_id_.at(id_of(*ring));
  use(found, tracee);
  found->mapped(offset, address);
}

void Urings::enter(const Tracee& tracee, const Arguments& arguments,
                   const Aio::TakeStack& take_stack) {
  const bool is_registered = (arguments[3] & IORING_ENTER_REGISTERED_RING) != 0;
  const auto count = static_cast<uint32_t>(arguments[1]);
  const std::shared_ptr<Ring> ring =
      find(tracee, static_cast<uint32_t>(arguments[0]), is_registered);
  if (ring == nullptr) {
    if (count > 0 && tracee.descriptor_target(arguments[0]) == "anon_inode:[io_uring]")
      refuse_to_follow("an io_uring that comes from a process which is not recorded");
    return;
  }
  use(ring, tracee);
  ring->poll(tracee);
  ring->submit(tracee, count, take_stack);
}

void Urings::poll(const Tracee& current) {
  for (const std::shared_ptr<Ring>& ring : in_use_) {
    if (ring->queue.has_file_work()) ring->poll(current.or_leader_of(ring->process));
  }
}

void Urings::unmapped(pid_t process, ByteRange addresses) {
  std::erase_if(in_use_, [&](const std::shared_ptr<Ring>& ring) {
    if (ring->process != process || !ring->is_in(addresses)) return false;
    ring->process = 0;
    ring->was_left_busy = ring->queue.has_file_work();
    ring->queue.abandon_all();
    return true;
  });
}

}  // namespace recount::faults
