// The recording of a program, written down call by call, for tests that run nothing.

#pragma once

#include "torture/harness/timeline.h"
#include "torture/programs/program_past.h"

namespace recount::testing {

class ScriptedProgram {
 public:
  using Kind = faults::Operation::Kind;

  // All files are in the top directory.
  using Files = std::map<std::string, std::string>;
  ScriptedProgram() = default;
  ScriptedProgram(std::initializer_list<Files::value_type> files) : ScriptedProgram(Files(files)) {}
  explicit ScriptedProgram(const Files& files) {
    for (const auto& [name, bytes] : files) {
      start[name].content = Blob(bytes);
      files_[name] = {++last_inode_, bytes.size()};
    }
  }

  ScriptedProgram& append(const std::string& name, const std::string& bytes) {
    if (!files_.contains(name)) {
      files_[name] = {++last_inode_};
      add({.kind = Kind::create, .entry = {0, name}}, name);
    }
    return write(name, files_[name].size_bytes, bytes);
  }
  ScriptedProgram& write(const std::string& name, uint64_t offset, const std::string& bytes) {
    files_[name].size_bytes = std::max(files_[name].size_bytes, offset + bytes.size());
    return add({.offset = offset, .data = bytes}, name);
  }
  ScriptedProgram& truncate(const std::string& name) {
    files_[name].size_bytes = 0;
    return add({.kind = Kind::truncate}, name);
  }
  ScriptedProgram& sync(const std::string& name) { return add({.kind = Kind::sync}, name); }
  ScriptedProgram& sync_directory() {
    return add({.kind = Kind::sync, .node = Node::Kind::directory}, "");
  }
  ScriptedProgram& rename(const std::string& from, const std::string& to) {
    add({.kind = Kind::rename, .entry = {0, from}, .target = {0, to}, .target_path = to}, from);
    files_[to] = files_.extract(from).mapped();
    return *this;
  }
  ScriptedProgram& remove(const std::string& name) {
    add({.kind = Kind::unlink, .entry = {0, name}}, name);
    files_.erase(name);
    return *this;
  }
  ScriptedProgram& print(const std::string& text) {
    recording.output += text;
    return add({.kind = Kind::output, .offset = recording.output.size(), .data = text}, "");
  }
  // The calls that follow come from this place in a compiled program.
  ScriptedProgram& at(const std::string& frame) {
    stack_ = std::make_shared<const faults::Stack>(faults::Stack{{frame}, checksum(frame)});
    return *this;
  }

  torture::Generation generation(faults::FileSystem model = faults::FileSystem::ext4) const {
    return {torture::Timeline(torture::ProgramPast(), start, model),
            std::make_shared<const torture::ProgramRecording>(recording)};
  }

  Tree start;
  torture::ProgramRecording recording;

 private:
  struct OpenFile {
    faults::Inode inode = 0;
    uint64_t size_bytes = 0;
  };

  ScriptedProgram& add(faults::Operation operation, const std::string& name) {
    operation.inode = name.empty() ? 0 : files_.at(name).inode;
    operation.path = name;
    operation.stack = stack_;
    recording.moments.push_back({std::make_shared<const faults::Operation>(std::move(operation))});
    return *this;
  }

  std::map<std::string, OpenFile> files_;
  faults::Inode last_inode_ = 0;
  faults::StackPtr stack_;
};

// "?" if it is not there.
inline std::string bytes_of(const Tree& state, const std::string& name) {
  return state.contains(name) ? state.at(name).content.bytes() : "?";
}

}  // namespace recount::testing
