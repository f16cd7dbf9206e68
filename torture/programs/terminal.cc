#include "torture/programs/terminal.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"

namespace recount::torture {
namespace {

std::string unlock(const File& master) {
  std::array<char, 64> name{};
  if (::unlockpt(master.fd()) != 0 || ::ptsname_r(master.fd(), name.data(), name.size()) != 0)
    fail_io("unlock", "a pseudo-terminal");
  return name.data();
}

void drain(const std::stop_token& stop, int fd) {
  constexpr int kBetweenLooksMs = 20;
  std::array<char, 4096> bytes{};
  while (!stop.stop_requested()) {
    pollfd readable{fd, POLLIN, 0};
    if (::poll(&readable, 1, kBetweenLooksMs) > 0 && ::read(fd, bytes.data(), bytes.size()) == 0)
      return;
  }
}

// From the background, this would stop the caller unless the signal for that is blocked.
bool bring_forward(const Descriptor& terminal, pid_t group) {
  sigset_t blocked{};
  sigset_t before{};
  ::sigaddset(&blocked, SIGTTOU);
  ::pthread_sigmask(SIG_BLOCK, &blocked, &before);
  const bool is_done = ::tcsetpgrp(terminal.get(), group) == 0;
  ::pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return is_done;
}

}  // namespace

Terminal::Terminal()
    : master_("/dev/ptmx", O_RDWR | O_NOCTTY),
      path_(unlock(master_)),
      slave_(path_, O_RDWR | O_NOCTTY),
      drain_(drain, master_.fd()) {
  termios modes{};
  ::tcgetattr(slave_.fd(), &modes);
  ::cfmakeraw(&modes);
  const winsize size{.ws_row = 24, .ws_col = 80};
  if (::tcsetattr(slave_.fd(), TCSANOW, &modes) != 0 ||
      ::ioctl(slave_.fd(), TIOCSWINSZ, &size) != 0)
    fail_io("set up", path_);
}

TerminalLoan::~TerminalLoan() {
  if (terminal_.get() >= 0) bring_forward(terminal_, ::getpgrp());
}

bool TerminalLoan::lend_to(pid_t group) {
  if (terminal_.get() < 0) {
    Descriptor terminal(::open("/dev/tty", O_RDWR | O_CLOEXEC));
    if (::tcgetpgrp(terminal.get()) != ::getpgrp()) return false;
    terminal_ = std::move(terminal);
  }
  return bring_forward(terminal_, group);
}

}  // namespace recount::torture
