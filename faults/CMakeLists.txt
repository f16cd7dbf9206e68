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
    disk/cached_file.cc disk/crash_states.cc disk/disk.cc disk/file_states.cc disk/journal.cc
    disk/metadata.cc disk/operation.cc
  USES recount_tree)
recount_library(device
  SOURCES
    device/disk_server.cc device/logging_disk.cc device/mount.cc device/provocations.cc
    device/real_crashes.cc device/real_file_system.cc device/replayer.cc
  USES recount_disk)
if(fuse_FOUND)
  target_link_libraries(recount_device PRIVATE PkgConfig::fuse)
else()
  message(STATUS "No libfuse3, so no --confirm")
endif()
target_compile_definitions(recount_device PUBLIC RECOUNT_HAS_FUSE=$<BOOL:${fuse_FOUND}>)

# It goes into other people's programs, which have no sanitizer of ours.
add_library(recount_fiu_hook MODULE record/hook/fiu_hook.cc)
target_include_directories(recount_fiu_hook PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(recount_fiu_hook PRIVATE -fno-sanitize=all -g0)
target_link_options(recount_fiu_hook PRIVATE -fno-sanitize=all LINKER:--as-needed)
target_link_libraries(recount_fiu_hook PRIVATE ${CMAKE_DL_LIBS})
recount_library(preload SOURCES record/hook/preload.cc USES recount_base)
set_target_properties(recount_preload PROPERTIES UNITY_BUILD OFF)
add_dependencies(recount_preload recount_fiu_hook)
set_source_files_properties(record/hook/preload.cc PROPERTIES OBJECT_DEPENDS recount_fiu_hook)
target_compile_definitions(recount_preload
  PRIVATE RECOUNT_FIU_HOOK="$<TARGET_FILE:recount_fiu_hook>")

recount_library(record
  SOURCES
    tracee/syscalls.cc tracee/tracee.cc stacks/frames.cc stacks/go_table.cc stacks/stacks.cc
    listen/call_listener.cc listen/early_waker.cc listen/write_watch.cc record/injection.cc
    record/mappings.cc record/mirror.cc record/outside.cc record/recorder.cc record/trace.cc record/async/aio.cc
    record/async/async_effects.cc record/async/async_queue.cc record/async/uring.cc
    record/async/uring_entries.cc record/calls/data_changes.cc record/calls/file_calls.cc
    record/calls/memory_calls.cc record/calls/name_changes.cc record/calls/read_calls.cc
    record/calls/syscall_decoder.cc record/calls/write_modes.cc
  USES recount_disk recount_preload PkgConfig::dw PkgConfig::seccomp)
if(iberty_library)
  target_link_libraries(recount_record PRIVATE ${iberty_library})
endif()
target_compile_definitions(recount_record PUBLIC RECOUNT_HAS_LIBIBERTY=$<BOOL:${iberty_library}>)
