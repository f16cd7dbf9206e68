recount_library(points SOURCES points/bugs.cc points/fiu.cc points/points.cc
  USES recount_base recount::fiu)

# The engine links only the target above.
if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()

recount_library(tree
  SOURCES
    tree/attributes.cc tree/blob.cc tree/blob_file.cc tree/chunk.cc tree/slice.cc tree/tree.cc
    tree/tree_copy.cc tree/tree_writer.cc
  USES recount_base)
recount_library(disk
  SOURCES
    disk/cached_file.cc disk/crash_states.cc disk/disk.cc disk/foundations.cc disk/guarantees.cc
    disk/journal.cc disk/loss.cc disk/metadata.cc disk/operation.cc
  USES recount_tree)
recount_library(record
  SOURCES
    record/aio.cc record/async_effects.cc record/async_queue.cc record/async_request.cc
    record/borrowed_files.cc record/call_listener.cc record/data_changes.cc record/early_waker.cc
    record/file_calls.cc record/frames.cc
    record/go_table.cc record/mappings.cc record/memory_calls.cc record/mirror.cc
    record/name_changes.cc record/outside.cc record/outward_links.cc record/page_table.cc
    record/reach.cc
    record/recorder.cc record/stacks.cc record/symbols.cc record/syscall_decoder.cc record/syscalls.cc
    record/trace.cc record/tracee.cc record/uring.cc record/uring_entries.cc record/write_watch.cc
  USES recount_disk PkgConfig::dw PkgConfig::seccomp)
if(iberty_library)
  target_link_libraries(recount_record PRIVATE ${iberty_library})
endif()
target_compile_definitions(recount_record PUBLIC RECOUNT_HAS_LIBIBERTY=$<BOOL:${iberty_library}>)
