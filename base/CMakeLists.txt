recount_library(base
  SOURCES bytes.cc encoding.cc error.cc file.cc process.cc scratch.cc text.cc tree.cc
  USES fmt::fmt PkgConfig::xxhash Threads::Threads)
