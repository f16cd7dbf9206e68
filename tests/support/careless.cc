// A program for `recount exec` to find fault with. Usage: careless append|map FILE

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <string_view>

namespace {

bool save_record(int fd) { return ::write(fd, "record\n", 7) == 7; }

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const int fd = ::open(argv[2], O_RDWR | O_APPEND);
  if (std::string_view(argv[1]) == "map") {
    ++*static_cast<char*>(::mmap(nullptr, 1, PROT_WRITE, MAP_SHARED, fd, 0));
    return 0;
  }
  for (int i = 0; i < 3; ++i) {
    if (!save_record(fd) || ::write(STDOUT_FILENO, "record\n", 7) != 7) return 1;
  }
  return 0;
}
