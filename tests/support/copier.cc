// Replaces DIR/f by a copy of itself, with one mistake. Usage: recount_copier DIR [MISTAKE]

#define FIU_ENABLE 1
#include <fcntl.h>
#include <fiu.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <string_view>

int main(int argc, char** argv) {
  const auto makes = [&](std::string_view mistake) { return argc > 2 && argv[2] == mistake; };
  if (argc < 2 || ::chdir(argv[1]) != 0 || fiu_init(0) != 0) return 2;
  const int from = ::open("f", O_RDONLY);
  const int to = ::open("new", O_WRONLY | O_CREAT | O_TRUNC, 0644);
  if (from < 0 || to < 0) return 1;

  std::array<char, 4096> bytes{};
  const ssize_t count = ::read(from, bytes.data(), bytes.size());
  if (count < 0 && !makes("failed-read-is-the-end")) return 1;
  if (fiu_fail("copy/write") != 0) {
    if (!makes("failed-point-is-ignored")) return 1;
  } else if (count > 0 && ::write(to, bytes.data(), count) != count) {
    return 1;
  }
  if (::close(to) != 0 && !makes("failed-close-is-ignored")) return 1;
  if (!makes("no-sync") && ::fsync(::open("new", O_RDONLY)) != 0) return 1;
  if (std::rename("new", "f") != 0) return 1;
  return fiu_fail("copy/renamed");
}
