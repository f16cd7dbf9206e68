#include "torture/harness/workplace.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>

#include "base/error.h"
#include "base/random.h"

namespace recount::torture {
namespace {

// A socket's path has at most 107 bytes, and some servers add to the one that they are given.
constexpr size_t kMaxFolderBytes = 64;

// Below those that the kernel gives to clients, so that none is taken between two servers.
constexpr uint16_t kFirstPort = 12'000;
constexpr uint16_t kPorts = 20'000;

template <class Address>
Descriptor bound_to(int family, const Address& address) {
  Descriptor socket(::socket(family, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (socket.get() < 0) fail_io("create", "a socket");
  const bool is_bound =
      ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  return is_bound ? std::move(socket) : Descriptor();
}

// A port stays in use for a minute after its server was killed. With no loopback device, nothing
// can be using it.
bool is_free(uint16_t port) {
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  return bound_to(AF_INET, address).get() >= 0 || errno != EADDRINUSE;
}

// An abstract socket's name is a lock that needs no file, and ends with its process.
Descriptor claim(uint16_t port) {
  sockaddr_un address{AF_UNIX};
  fmt::format("recount-port-{}", port).copy(&address.sun_path[1], sizeof address.sun_path - 1);
  return bound_to(AF_UNIX, address);
}

}  // namespace

std::vector<std::string> Surroundings::variables() const {
  std::vector<std::string> all{"RECOUNT_DATA=" + data, "RECOUNT_SOCKET=" + socket,
                               fmt::format("RECOUNT_PORT={}", port),
                               fmt::format("RECOUNT_GENERATION={}", generation)};
  if (!is_crash_state() && generation > 1) all.push_back("RECOUNT_OUTPUT=" + earlier_output_path());
  if (is_crash_state())
    all.insert(all.end(), {"RECOUNT_OUTPUT=" + output_path(),
                           "RECOUNT_STDERR=" + error_output_path(), "RECOUNT_CRASH=" + crash});
  return all;
}

std::vector<std::string> Surroundings::environment() const {
  const std::vector<std::string> own = variables();
  std::vector<std::string> all = own;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const auto replaces_it = [&](std::string_view variable) {
      return std::string_view(*entry).starts_with(variable.substr(0, variable.find('=') + 1));
    };
    if (std::none_of(own.begin(), own.end(), replaces_it)) all.emplace_back(*entry);
  }
  return all;
}

Workplace::Workplace(std::string folder) : folder_(std::move(folder)) {
  make_directories(folder_);
  if (folder_.size() <= kMaxFolderBytes) return;
  std::string made = "/tmp/recount.XXXXXX";
  if (::mkdtemp(made.data()) == nullptr) fail_io("create a directory for a socket in", "/tmp");
  short_folder_ = made;
}

Workplace::~Workplace() {
  try {
    if (short_folder_) remove_tree(*short_folder_);
  } catch (const Error&) {
    // It holds no more than a socket.
  }
}

void Workplace::claim_a_port() {
  const uint64_t first = port_ != 0 ? port_ - kFirstPort + 1 : Random(::getpid()).below(kPorts);
  for (uint64_t tried = 0; tried < kPorts; ++tried) {
    port_ = static_cast<uint16_t>(kFirstPort + (first + tried) % kPorts);
    claim_ = claim(port_);
    if (claim_.get() >= 0 && is_free(port_)) return;
  }
  fail(Error::Kind::unjudged, "no loopback port from {} to {} is free", kFirstPort,
       kFirstPort + kPorts - 1);
}

Surroundings Workplace::around(std::string data) {
  if (port_ == 0 || !is_free(port_)) claim_a_port();
  std::string socket = join_path(short_folder_.value_or(folder_), "socket");
  remove_tree(socket);
  return {std::move(data), std::move(socket), port_, folder_};
}

}  // namespace recount::torture
