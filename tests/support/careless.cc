// A program for `recount exec` to find fault with. Usage: careless FILE

#include <fcntl.h>
#include <unistd.h>

namespace {

bool save_record(int fd) { return ::write(fd, "record\n", 7) == 7; }

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const int fd = ::open(argv[1], O_RDWR | O_APPEND);
  for (int i = 0; i < 3; ++i) {
    if (!save_record(fd) || ::write(STDOUT_FILENO, "record\n", 7) != 7) return 1;
  }
  return 0;
}
