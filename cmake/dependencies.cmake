find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(RocksDB REQUIRED)
pkg_check_modules(lmdb REQUIRED IMPORTED_TARGET lmdb)
pkg_check_modules(fiu REQUIRED IMPORTED_TARGET libfiu)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()

find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(archive REQUIRED IMPORTED_TARGET libarchive)
# RocksDB has taken the name zstd for its own search.
pkg_check_modules(libzstd REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp)
pkg_check_modules(dw REQUIRED IMPORTED_TARGET libdw)
# Without it, the names of Rust functions are left half mangled.
find_library(iberty_library iberty)

# For real targets.
pkg_check_modules(mariadb QUIET IMPORTED_TARGET libmariadb)
find_package(PostgreSQL QUIET)
find_package(SQLite3 QUIET)
