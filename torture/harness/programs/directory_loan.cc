#include "torture/harness/programs/directory_loan.h"

#include <sys/file.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <exception>

#include "base/error.h"
#include "base/process.h"
#include "base/tree_writer.h"

namespace recount::torture {
namespace {

// Empty if all went well.
std::string error_of(const std::function<void()>& work) {
  try {
    work();
    return "";
  } catch (const std::exception& error) {
    return error.what();
  }
}

}  // namespace

DirectoryLoan::DirectoryLoan(const std::string& directory, const std::string& results)
    : root_(absolute_path(directory)), results_(absolute_path(results)), start_(read({})) {}

bool DirectoryLoan::is_ours(const std::string& path) const {
  const std::string whole = join_path(root_, path);
  const bool is_scratch = parent_path(whole) == parent_path(scratch_.root()) &&
                          exists(join_path(whole, ".recount-scratch"));
  return whole == results_ || is_scratch;
}

Tree DirectoryLoan::read(const Tree& like) const {
  if (!exists(root_)) return {};
  return read_tree(root_, {true, [this](const std::string& path) { return is_ours(path); }, &like});
}

void DirectoryLoan::change_to(const Tree& wanted) const {
  if (wanted.empty()) return remove_tree(root_);
  const Tree real = read(wanted);
  const auto is_right_already = [&](const std::string& path) {
    const auto is = real.find(path);
    const auto should_be = wanted.find(path);
    if (is == real.end()) return should_be == wanted.end();
    if (should_be == wanted.end() || is->second.kind == Node::Kind::directory) return false;
    return is->second == should_be->second;
  };
  write_tree(wanted, root_, {.leaves_alone = is_right_already});
}

void DirectoryLoan::lend(const std::function<void()>& run) const {
  Child keeper([&](Channel& channel) {
    ::prctl(PR_SET_PDEATHSIG, 0);
    const File lock(scratch_.path("lock"), O_WRONLY | O_CREAT);
    TEMP_FAILURE_RETRY(::flock(lock.fd(), LOCK_EX));
    channel.send(error_of([&] { change_to(start_); }));
    channel.receive_patiently();
    channel.send(error_of([&] { change_to(end_); }));
  });
  const auto hear_keeper = [&] {
    return keeper.channel().receive_patiently().value_or("its keeper has died");
  };
  const std::string not_lent = hear_keeper();
  std::exception_ptr failure;
  try {
    if (not_lent.empty()) run();
  } catch (...) {
    failure = std::current_exception();
  }
  keeper.channel().send("");
  if (const std::string cause = hear_keeper(); !cause.empty())
    fail(Error::Kind::unjudged, "{} is not as the first run left it: {}", root_, cause);
  if (!not_lent.empty())
    fail(Error::Kind::unjudged, "cannot give {} its starting contents: {}", root_, not_lent);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace recount::torture
