#include "torture/programs/recording_file.h"

#include <algorithm>
#include <climits>

#include "base/text.h"
#include "faults/tree/blob_file.h"
#include "torture/findings/archive.h"

namespace recount::torture {
namespace {

using faults::DirectoryEntry;
using faults::Operation;
using Kind = Operation::Kind;

constexpr uint64_t kFormatVersion = 2;
constexpr const char* kEntry = "recording.bin";
constexpr size_t kMaxDepth = 256;

struct StoredNode {
  Node::Kind kind = Node::Kind::file;
  StoredBlob content;
  Attributes attributes;
  std::string first_name;

  RECOUNT_FIELDS(kind, content, attributes, first_name)
};

struct StoredFile {
  uint64_t version = kFormatVersion;
  std::vector<std::string> command;
  std::map<std::string, StoredNode> start;
  StoredRecording recording;

  RECOUNT_FIELDS(version, command, start, recording)
};

void expect(bool holds, std::string_view what) {
  if (!holds) fail(Error::Kind::damage, "{}", what);
}

bool has_possible_size(Node::Kind kind, uint64_t size_bytes) {
  return kind == Node::Kind::file || size_bytes < PATH_MAX;
}

Tree tree_of(const std::map<std::string, StoredNode>& stored) {
  Tree tree;
  const auto is = [&](const std::string& path, Node::Kind kind) {
    return tree.contains(path) && tree.at(path).kind == kind;
  };
  for (const auto& [path, node] : stored) {
    const bool is_directory = node.kind == Node::Kind::directory;
    const bool has_place = path.empty()
                               ? is_directory
                               : is_plain_path(path) && split(path, '/').size() < kMaxDepth &&
                                     (path.find('/') == std::string::npos ||
                                      is(parent_path(path), Node::Kind::directory));
    expect(has_place && node.kind <= Node::Kind::symlink &&
               has_possible_size(node.kind, node.content.size_bytes) &&
               (node.first_name.empty() || (!is_directory && is(node.first_name, node.kind))),
           fmt::format("its file {} is not allowed", printable(path)));
    Node& added = tree[path] = {node.kind, node.content.blob(), node.attributes};
    added.first_name = node.first_name;
    drop_set_id_bits(added.attributes, added.kind);
  }
  return tree;
}

// Takes a disk through the operations, and lets only those reach it that a recorder could make.
class Gatekeeper {
 public:
  explicit Gatekeeper(const Tree& start)
      : disk_(start, faults::FileSystem::ext4), names_(disk_.current_metadata()) {}

  bool admit(Operation& operation) {
    if (operation.kind == Kind::output)
      return operation.offset == (printed_[operation.is_error_output] += operation.data.size());
    const bool is_creation = operation.kind == Kind::create;
    const bool has_file = operation.inode < disk_.inode_count();
    if (operation.kind > Kind::allocate || operation.node > Node::Kind::symlink ||
        operation.way > Operation::Way::flagged ||
        !has_possible_size(operation.node, operation.content.size()) ||
        (is_creation ? operation.inode != disk_.inode_count() : !has_file && !operation.syncs()))
      return false;
    const Node::Kind kind = has_file ? disk_.kind_of(operation.inode) : operation.node;
    if (!(operation.changes_names() ? admit_name_change(operation, kind) : fits(operation, kind)))
      return false;
    drop_set_id_bits(operation.attributes, kind);
    disk_.apply(operation);
    ++serial_;
    return true;
  }

  Tree files() const { return disk_.current(); }

 private:
  bool is_place(const DirectoryEntry& entry, Node::Kind kind) const {
    if (entry.directory == faults::kAboveRoot)
      return entry.name == faults::kRootName && kind == Node::Kind::directory;
    return names_.is_directory(entry.directory) && is_plain_path(entry.name) &&
           entry.name.find('/') == std::string::npos &&
           names_.lineage(entry.directory).size() < kMaxDepth;
  }

  bool admit_name_change(const Operation& change, Node::Kind kind) {
    if (change.moves_name() ? !is_place(change.target, kind) : !change.target.name.empty())
      return false;
    if (change.kind == Kind::create) names_.add(change.inode, kind, {}, serial_);
    if (change.kind == Kind::create && change.entry.name.empty()) return true;
    const bool takes_name =
        change.kind == Kind::unlink || change.kind == Kind::move_out || change.moves_name();
    return is_place(change.entry, kind) &&
           (!takes_name || names_.at(change.entry) == change.inode) &&
           (change.kind != Kind::link || kind != Node::Kind::directory) &&
           names_.apply(names_.change_for(change, serial_));
  }

  bool fits(const Operation& operation, Node::Kind kind) const {
    if (!operation.entry.name.empty() || !operation.target.name.empty() || operation.was_synced ||
        operation.range.begin > operation.range.end)
      return false;
    if (operation.syncs()) {
      return operation.overlapped <= serial_ &&
             std::all_of(operation.in_flight.begin(), operation.in_flight.end(),
                         [&](uint64_t back) { return back <= serial_; });
    }
    if (operation.kind == Kind::attributes) return true;
    return kind == Node::Kind::file && operation.offset <= faults::kMaxFileBytes &&
           (operation.kind != Kind::allocate || operation.range.end <= faults::kMaxFileBytes);
  }

  faults::Disk disk_;
  faults::Metadata names_;
  faults::Serial serial_ = 0;
  std::map<bool, uint64_t> printed_;
};

}  // namespace

StoredBlob StoredBlob::of(const Blob& blob) {
  StoredBlob stored{blob.size()};
  for (auto at = blob.next_data(0); at; at = blob.next_data(*at + kChunkBytes))
    stored.pieces[*at] = blob.chunk(*at);
  return stored;
}

Blob StoredBlob::blob() const {
  if (size_bytes > faults::kMaxFileBytes)
    fail(Error::Kind::damage, "a file is larger than {} GiB", faults::kMaxFileBytes >> 30);
  Blob whole;
  whole.resize(size_bytes);
  for (const auto& [offset, piece] : pieces) {
    if (offset % kChunkBytes != 0 || offset > size_bytes ||
        piece.size() != std::min(kChunkBytes, size_bytes - offset))
      fail(Error::Kind::damage, "a piece of a file does not fit it");
    whole.write(offset, piece);
  }
  return whole;
}

StoredRecording StoredRecording::of(const ProgramRecording& recording) {
  StoredRecording stored{
      .was_stopped = recording.ending == Ending::time_up,
      .exit = recording.exit,
      .directory = recording.own_directory,
      .unobserved = {recording.unobserved.begin(), recording.unobserved.end()},
      .outward_links = {recording.outward_links.begin(), recording.outward_links.end()},
      .remarks = recording.remarks};
  std::map<const faults::Stack*, uint64_t> indexes;
  for (size_t i = 0; i < recording.moments.size(); ++i) {
    const faults::Operation& operation = recording.operation_at(i);
    Step& step = stored.steps.emplace_back(Step{operation, StoredBlob::of(operation.content)});
    if (operation.direct) stored.direct[i] = *operation.direct;
    if (!operation.stack) continue;
    const auto [index, is_new] = indexes.try_emplace(operation.stack.get(), stored.stacks.size());
    if (is_new) stored.stacks.push_back({operation.stack->with_lines(), operation.stack->site});
    step.stack = index->second;
  }
  return stored;
}

ProgramRecording StoredRecording::recording() && {
  std::vector<faults::StackPtr> shared;
  shared.reserve(stacks.size());
  for (faults::Stack& stack : stacks)
    shared.push_back(std::make_shared<const faults::Stack>(std::move(stack)));
  ProcessRecord record{.trace = {.exit = exit,
                                 .unobserved = {unobserved.begin(), unobserved.end()},
                                 .outward_links = {outward_links.begin(), outward_links.end()}}};
  record.trace.exit.timed_out = was_stopped;
  for (auto& [index, write] : direct) {
    if (index >= steps.size())
      fail(Error::Kind::damage, "a direct write is not among the operations");
    steps[index].operation.direct = std::move(write);
  }
  for (Step& step : steps) {
    if (step.stack && *step.stack >= shared.size())
      fail(Error::Kind::damage, "an operation names a stack that is not there");
    step.operation.content = step.content.blob();
    step.operation.stack = step.stack ? shared[*step.stack] : nullptr;
    record.trace.operations.push_back(std::move(step.operation));
  }
  ProgramRecording whole = ProgramRecording::of(std::move(record), directory);
  whole.remarks = std::move(remarks);
  return whole;
}

Blob pack_recording(const std::vector<std::string>& command, const Tree& start,
                    const ProgramRecording& recording) {
  StoredFile file{.command = command, .recording = StoredRecording::of(recording)};
  for (const auto& [path, node] : start)
    file.start[path] = {node.kind, StoredBlob::of(node.content), node.attributes, node.first_name};
  Spool spool;
  BlobBuilder builder(spool);
  std::string encoded;
  const auto drain = [&] {
    builder.append(encoded);
    encoded.clear();
  };
  Encoder(encoded, drain).put(file);
  drain();
  return write_archive({{kEntry, {.content = builder.finish()}}});
}

SavedRecording decode_recording(const Blob& bytes) {
  const auto version = Decoder(bytes.chunk(0).str()).take<uint64_t>();
  if (version < 1 || version > kFormatVersion) {
    fail(Error::Kind::input, "it has format version {}, and this recount reads versions up to {}",
         version, kFormatVersion);
  }
  Spool spool;
  Blob whole = bytes;
  if (version == 1) whole.write(whole.size(), encode(StoredRecording().direct));
  BlobReader reader(std::move(whole));
  Decoder decoder([&] { return reader.next(); }, spool);
  auto file = decoder.take<StoredFile>();
  decoder.expect_done();
  SavedRecording saved{std::move(file.command), tree_of(file.start)};
  Gatekeeper gatekeeper(saved.start);
  std::vector<StoredRecording::Step>& steps = file.recording.steps;
  for (size_t i = 0; i < steps.size(); ++i) {
    Operation& operation = steps[i].operation;
    operation.content = steps[i].content.blob();
    expect(gatekeeper.admit(operation) && (!operation.goes_on || i + 1 < steps.size()),
           fmt::format("its operation {} does not fit those before it", i + 1));
  }
  saved.recording = std::move(file.recording).recording();
  saved.recording.files = gatekeeper.files();
  saved.recording.is_untrusted = true;
  return saved;
}

SavedRecording load_recording(const std::string& path) {
  const Blob bytes = read_stream(path, kMaxArchiveBytes);
  try {
    const Tree files = read_archive(bytes);
    expect(files.contains(kEntry), fmt::format("it has no {}", kEntry));
    return decode_recording(files.at(kEntry).content);
  } catch (const Error& error) {
    fail(Error::Kind::input, "{} is not a usable recording: {}", path, error.what());
  }
}

}  // namespace recount::torture
