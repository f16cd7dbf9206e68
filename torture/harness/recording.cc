#include "torture/harness/recording.h"

#include <unistd.h>

#include "base/text.h"
#include "faults/record/recorder.h"
#include "torture/harness/recovery_worker.h"

namespace recount::torture {

using faults::Disk;
using faults::Operation;

Recorded record_program(const Program& program, faults::FileSystem file_system,
                        const Scratch& scratch) {
  if (!is_directory(program.data))
    fail(Error::Kind::input, "--data: {} is not a directory", program.data);
  faults::RecordOptions options{.root = absolute_path(program.data),
                                .output_path = scratch.path("output"),
                                .ignored = program.ignored,
                                .takes_stacks = true};
  if (scratch.root().starts_with(join_path(options.root, "")))
    options.ignored.push_back(scratch.root().substr(options.root.size() + 1));
  write_file(options.output_path, "");
  Disk start(options.read_root(), file_system);
  faults::Trace recording = record(start, options, [&] {
    ::dup2(File(options.output_path, O_WRONLY | O_APPEND).fd(), STDOUT_FILENO);
    // It is not in the terminal's foreground, where reading would stop it for good.
    if (::isatty(STDIN_FILENO) == 1) ::dup2(File("/dev/null", O_RDONLY).fd(), STDIN_FILENO);
    exec_program(program.command);
  });
  if (interrupted()) throw Interrupted();
  Disk end = start;
  for (const Operation& operation : recording.operations) end.apply(operation);
  try {
    check_complete(end, options, recording);
  } catch (const Error& error) {
    fail(error.kind(), "{}. If the file does not matter, pass --ignore", error.what());
  }
  if (std::all_of(recording.operations.begin(), recording.operations.end(),
                  [](const Operation& each) { return each.kind >= Operation::Kind::sync; })) {
    fail(Error::Kind::unjudged, "the program {}, and changed nothing in {}",
         recording.exit.describe(), program.data);
  }
  std::string output;
  for (const Operation& operation : recording.operations) {
    if (operation.kind == Operation::Kind::output) output += operation.data;
  }
  return {options.root, std::move(start), std::move(recording.operations), std::move(output),
          recording.exit};
}

void Cursor::advance_to(size_t wanted) {
  for (; position < wanted; ++position) {
    const Operation& operation = recorded.operations[position];
    disk.apply(operation);
    if (operation.kind == Operation::Kind::output) {
      output = std::string_view(recorded.output).substr(0, operation.offset);
    } else {
      indexes.push_back(position);
    }
  }
}

// An absolute link into the directory would lead a check out of its copy, to the real files.
Tree Cursor::files(const faults::Choices& choices) const {
  Tree tree = disk.after_power_loss(choices);
  const std::string inside = join_path(recorded.root, "");
  for (auto& [path, node] : tree) {
    if (node.kind != Node::Kind::symlink || !node.content.bytes().starts_with(inside)) continue;
    std::string target = node.content.bytes().substr(inside.size());
    for (auto depth = std::count(path.begin(), path.end(), '/'); depth > 0; --depth)
      target.insert(0, "../");
    node.content = Blob(target);
  }
  return tree;
}

}  // namespace recount::torture
