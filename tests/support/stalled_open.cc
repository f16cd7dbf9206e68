// Preloaded into the program, makes every recovery under the checker hang.

#include <dlfcn.h>
#include <unistd.h>

#include <string_view>

struct MDB_env;

extern "C" __attribute__((visibility("default"))) int mdb_env_open(MDB_env* env, const char* path,
                                                                   unsigned flags, unsigned mode) {
  while (std::string_view(path).ends_with("/check/dictionary")) ::pause();
  return reinterpret_cast<decltype(&mdb_env_open)>(::dlsym(RTLD_NEXT, "mdb_env_open"))(env, path,
                                                                                       flags, mode);
}
