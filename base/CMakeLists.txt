recount_library(base
  SOURCES
    attributes.cc blob.cc bytes.cc columns.cc cores.cc encoding.cc error.cc file.cc process.cc
    scratch.cc shared_memory.cc shortage.cc text.cc tree.cc tree_writer.cc
  USES fmt::fmt PkgConfig::xxhash Threads::Threads)
