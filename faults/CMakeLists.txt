recount_library(points SOURCES points/points.cc USES recount_base recount::fiu)

# The engine links only the target above.
if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()

recount_library(tree
  SOURCES
    tree/blob.cc tree/blob_file.cc tree/slice.cc tree/tree.cc tree/tree_copy.cc
  USES recount_base)
recount_library(disk
  SOURCES
    disk/cached_file.cc disk/crash_states.cc disk/disk.cc disk/journal.cc disk/metadata.cc
    disk/operation.cc
  USES recount_tree)
recount_library(record
  SOURCES
    tracee/syscalls.cc tracee/tracee.cc stacks/frames.cc stacks/go_table.cc stacks/stacks.cc
    listen/call_listener.cc listen/early_waker.cc listen/write_watch.cc record/mappings.cc
    record/mirror.cc record/outside.cc record/recorder.cc record/trace.cc record/async/aio.cc
    record/async/async_effects.cc record/async/async_queue.cc record/async/uring.cc
    record/async/uring_entries.cc record/calls/data_changes.cc record/calls/file_calls.cc
    record/calls/memory_calls.cc record/calls/name_changes.cc record/calls/syscall_decoder.cc
    record/calls/write_modes.cc
  USES recount_disk PkgConfig::dw PkgConfig::seccomp)
if(iberty_library)
  target_link_libraries(recount_record PRIVATE ${iberty_library})
endif()
target_compile_definitions(recount_record PUBLIC RECOUNT_HAS_LIBIBERTY=$<BOOL:${iberty_library}>)
