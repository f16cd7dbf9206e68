# find_c_library(NAME HEADER) defines recount::NAME. Not every build of these has a pkg-config file.
function(find_c_library name header)
  find_path(${name}_include_directory ${header} REQUIRED)
  find_library(${name}_library ${name} REQUIRED)
  add_library(recount::${name} INTERFACE IMPORTED)
  target_include_directories(recount::${name} INTERFACE ${${name}_include_directory})
  target_link_libraries(recount::${name} INTERFACE ${${name}_library})
endfunction()

find_package(Threads REQUIRED)
find_package(Iconv REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(RocksDB REQUIRED)
find_c_library(lmdb lmdb.h)
find_c_library(fiu fiu.h)
find_c_library(utf8proc utf8proc.h)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

if(NOT RECOUNT_BUILD_PROGRAM)
  return()
endif()

find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(archive REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(zlib REQUIRED IMPORTED_TARGET zlib)
# RocksDB has taken the name zstd for its own search.
pkg_check_modules(libzstd REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(seccomp REQUIRED IMPORTED_TARGET libseccomp)
pkg_check_modules(dw REQUIRED IMPORTED_TARGET libdw)
# Without it, the names of Rust functions are left half mangled.
find_library(iberty_library iberty)

# For --confirm.
pkg_check_modules(fuse QUIET IMPORTED_TARGET fuse3>=3.7)

# For real targets.
pkg_check_modules(mariadb QUIET IMPORTED_TARGET libmariadb)
find_package(PostgreSQL QUIET)
find_package(SQLite3 QUIET)
