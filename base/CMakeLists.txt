recount_library(base
  SOURCES
    bytes.cc columns.cc encoding.cc error.cc file.cc text.cc os/activity.cc os/cores.cc
    os/process.cc os/scratch.cc os/shared_memory.cc os/shortage.cc os/time_limit.cc
  USES fmt::fmt Iconv::Iconv PkgConfig::xxhash recount::utf8proc Threads::Threads)
