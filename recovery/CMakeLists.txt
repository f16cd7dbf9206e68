recount_library(recovery SOURCES data_directory.cc recovery.cc USES recount_dictionary)
