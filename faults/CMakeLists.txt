recount_library(points SOURCES bugs.cc fiu.cc points.cc USES recount_base PkgConfig::fiu)

# The engine links only the target above.
if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()
recount_library(recorder
  SOURCES
    cached_file.cc crash_states.cc disk.cc interpreter.cc recorder.cc stacks.cc syscalls.cc
    trace.cc tracee.cc
  USES recount_base PkgConfig::dw PkgConfig::seccomp)
