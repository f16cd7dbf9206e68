recount_library(recovery SOURCES data_directory.cc describer.cc recovery.cc USES recount_dictionary)
