recount_library(base
  SOURCES
    bytes.cc encoding.cc error.cc file.cc logs.cc shapes.cc text.cc os/process.cc
    os/scratch.cc os/shortage.cc os/waiting.cc
  USES fmt::fmt Iconv::Iconv PkgConfig::xxhash recount::utf8proc Threads::Threads)
