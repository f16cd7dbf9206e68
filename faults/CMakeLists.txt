recount_library(points SOURCES points/bugs.cc points/fiu.cc points/points.cc
  USES recount_base PkgConfig::fiu)

# The engine links only the target above.
if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()

recount_library(disk
  SOURCES disk/cached_file.cc disk/crash_states.cc disk/disk.cc disk/operation.cc
  USES recount_base)
recount_library(record
  SOURCES
    record/recorder.cc record/stacks.cc record/syscall_decoder.cc record/syscalls.cc
    record/tracee.cc
  USES recount_disk PkgConfig::dw PkgConfig::seccomp)
