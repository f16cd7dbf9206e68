// Preloaded into the program, makes LMDB hang as it opens a path that ends in $STALLED_PATH.

#include <dlfcn.h>
#include <unistd.h>

#include <cstdlib>
#include <string_view>

struct MDB_env;

extern "C" __attribute__((visibility("default"))) int mdb_env_open(MDB_env* env, const char* path,
                                                                   unsigned flags, unsigned mode) {
  const char* stalled = std::getenv("STALLED_PATH");
  while (stalled != nullptr && std::string_view(path).ends_with(stalled)) ::pause();
  return reinterpret_cast<decltype(&mdb_env_open)>(::dlsym(RTLD_NEXT, "mdb_env_open"))(env, path,
                                                                                       flags, mode);
}
