recount_library(base
  SOURCES
    activity.cc attributes.cc blob.cc blob_file.cc bytes.cc chunk.cc columns.cc cores.cc encoding.cc
    error.cc file.cc process.cc scratch.cc shared_memory.cc shortage.cc slice.cc text.cc
    time_limit.cc tree.cc tree_copy.cc tree_writer.cc
  USES fmt::fmt Iconv::Iconv PkgConfig::xxhash recount::utf8proc Threads::Threads)
