recount_library(redo SOURCES format.cc reader.cc record.cc writer.cc USES recount_points)
