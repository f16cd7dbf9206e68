// Makes shared memory of both kinds, as a server would, says so, and waits to be killed.
// Usage: recount_shared_memory_user NAME

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <unistd.h>

#include <cstdio>

int main(int /*argc*/, char** argv) {
  constexpr size_t kSizeBytes = 4096;
  const int named = ::shm_open(argv[1], O_RDWR | O_CREAT | O_EXCL, 0600);
  const int segment = ::shmget(IPC_PRIVATE, kSizeBytes, 0600);
  if (::mmap(nullptr, kSizeBytes, PROT_READ, MAP_SHARED, named, 0) == MAP_FAILED ||
      ::shmat(segment, nullptr, 0) == MAP_FAILED)
    return 1;
  std::printf("%d\n", segment);
  std::fclose(stdout);
  ::pause();
}
