#include "torture/sql/findings/inspection.h"

#include <algorithm>

#include "base/error.h"
#include "base/os/process.h"
#include "base/os/scratch.h"
#include "base/text.h"
#include "engine/policy.h"
#include "faults/tree/tree.h"
#include "recovery/data_directory.h"
#include "recovery/describer.h"
#include "recovery/recovery.h"

namespace recount::torture {
namespace {

using recovery::DataDirectory;

Inspection::Counter plain(const redo::Counter& counter) {
  return {counter.version.value, counter.value};
}

struct Checkpoint {
  std::string problem;
  Lsn position;
  dictionary::Catalog catalog;

  RECOUNT_FIELDS(problem, position, catalog)
};

// In a process of its own, since a damaged page can make LMDB fault.
Checkpoint read_checkpoint(const dictionary::Backend& backend, const std::string& directory) {
  Child reader([&](Channel& channel) {
    try {
      const dictionary::Dictionary stored(backend, directory, dictionary::Access::read);
      channel.send(encode(Checkpoint{"", stored.position(), stored.catalog()}));
    } catch (const Error& error) {
      channel.send(encode(Checkpoint{error.what()}));
    }
  });
  const TimeLimit timeout = TimeLimit::timeout(std::chrono::minutes(1));
  if (const auto answer = reader.channel().receive(timeout)) return decode<Checkpoint>(*answer);
  return {fmt::format("{} is damaged: its reader {}", backend.file_to_blame(directory),
                      reader.wait(timeout).describe())};
}

class DirectoryInspector {
 public:
  explicit DirectoryInspector(const std::string& path)
      : path_(path), redo_path_(DataDirectory::redo_path(path)) {}

  Inspection run() {
    attempt([&] { read_identity(); });
    attempt([&] { read_dictionary(); });
    state_.catalog = stored_;
    std::vector<uint64_t> numbers;
    attempt([&] { numbers = segment_numbers(); });
    attempt([&] { follow_log(numbers); });
    recovery::Describer describer(stored_);
    for (const uint64_t number : numbers) attempt([&] { list_blocks(number, describer); });
    list_tables();
    return std::move(result_);
  }

 private:
  template <class Work>
  void attempt(Work work) {
    try {
      work();
    } catch (const Error& error) {
      std::vector<std::string>& problems = result_.problems;
      if (std::count(problems.begin(), problems.end(), error.what()) == 0)
        problems.emplace_back(error.what());
    }
  }

  void read_identity() {
    const std::optional<recovery::Identity> identity = DataDirectory::read_identity(path_);
    if (!identity)
      fail(Error::Kind::damage, "its creation did not finish, so the next start makes it afresh");
    result_.dictionary = identity->dictionary;
    result_.policy = identity->policy;
  }

  void read_dictionary() {
    const std::string directory = DataDirectory::dictionary_path(path_);
    const char* by_its_files = exists(join_path(directory, "CURRENT")) ? "rocksdb" : "lmdb";
    Checkpoint found = read_checkpoint(
        dictionary::find_backend(result_.dictionary.value_or(by_its_files)), directory);
    if (!found.problem.empty()) throw Error(Error::Kind::damage, found.problem);
    result_.checkpoint = found.position.value;
    stored_ = std::move(found.catalog);
  }

  std::vector<uint64_t> segment_numbers() const {
    std::vector<uint64_t> numbers;
    for (const std::string& name : list_directory(redo_path_)) {
      if (const auto number = redo::parse_segment_name(name)) numbers.push_back(*number);
    }
    std::sort(numbers.begin(), numbers.end());
    return numbers;
  }

  // As recovery would. With no checkpoint to go by, from the oldest block that there is.
  void follow_log(const std::vector<uint64_t>& numbers) {
    Lsn from{result_.checkpoint.value_or(0)};
    if (!result_.checkpoint && !numbers.empty())
      from = redo::read_header(redo_path_, numbers.front()).first;
    reached_ = from;
    const redo::LogEnd log = redo::read_log(
        redo_path_, from, [&](const redo::Block& block, const redo::Place& /*place*/) {
          state_.apply(block);
          state_.rows.clear();
          reached_ = block.lsn.next();
          proven_ = std::max(proven_, block.durable);
        });
    result_.durable_mark = (proven_ = log.durable).value;
    result_.end = log.next.value;
    if (log.torn_bytes > 0)
      result_.torn_tail = {log.segments.back().path("redo"), log.offset, log.torn_bytes};
  }

  // Sector by sector, so that the blocks behind a hole show too.
  void list_blocks(uint64_t number, recovery::Describer& describer) {
    const redo::Segment segment{.number = number};
    const std::string file = read_file(segment.path(redo_path_));
    std::vector<Inspection::Block>& blocks =
        result_.segments.emplace_back(Inspection::Segment{segment.path("redo"), file.size()})
            .blocks;
    attempt([&] { redo::read_header(redo_path_, number); });

    const auto& tail = result_.torn_tail;
    for (uint64_t offset = redo::kSectorBytes; offset < file.size();) {
      const bool is_torn = tail && tail->file == segment.path("redo") && offset >= tail->offset;
      const std::optional<redo::Block> block = redo::decode_block(file, number, offset);
      const uint64_t bytes =
          block ? block->size_bytes() : std::min(redo::kSectorBytes, file.size() - offset);
      if (block) {
        blocks.push_back({offset, bytes, is_torn ? "torn" : status_of(*block), block->lsn.value,
                          block->durable.value});
        attempt([&] { blocks.back().records = records_of(*block, describer); });
      } else if (!blocks.empty() && !blocks.back().position) {
        blocks.back().bytes += bytes;
      } else {
        blocks.push_back({offset, bytes, is_torn ? "torn" : "invalid"});
      }
      offset += bytes;
    }
  }

  std::string status_of(const redo::Block& block) const {
    if (block.lsn.value < result_.checkpoint) return "checkpointed";
    if (block.lsn >= reached_) return "unreached";
    return block.lsn < proven_ ? "durable" : "unproven";
  }

  static std::vector<Inspection::Record> records_of(const redo::Block& block,
                                                    recovery::Describer& describer) {
    std::vector<Inspection::Record> records;
    for (const redo::Record& record : redo::decode_records(block.payload)) {
      records.push_back({"commit", describer.describe(record)});
      if (const auto* counter = std::get_if<redo::CounterRecord>(&record)) {
        records.back() = {"counter", records.back().text, counter->table.value,
                          plain(counter->counter)};
      }
    }
    return records;
  }

  void list_tables() {
    std::map<TableId, Inspection::Table> tables;
    for (const auto& [id, table] : stored_.tables)
      tables[id] = {id.value, table.definition.name, plain(table.counter)};
    for (const auto& entry : state_.catalog.tables) {
      const dictionary::Table& table = entry.second;
      Inspection::Table& shown = tables[entry.first];
      if (!shown.dictionary || stored_.tables[entry.first].counter != table.counter)
        shown.redo = plain(table.counter);
      shown.id = entry.first.value;
      shown.name = table.definition.name;
      attempt([&] {
        if (!result_.policy) return;
        if (const auto own =
                read_own_counter(engine::find_policy(*result_.policy), path_, entry.first, table))
          shown.header = plain(*own);
      });
    }
    for (auto& entry : tables) result_.tables.push_back(std::move(entry.second));
  }

  const std::string& path_;
  const std::string redo_path_;
  dictionary::Catalog stored_;
  recovery::State state_;
  Lsn reached_;  // recovery reads the blocks below it
  Lsn proven_;
  Inspection result_;
};

std::string describe(const std::optional<Inspection::Counter>& counter) {
  return counter ? recovery::describe({{counter->version}, counter->value}) : "-";
}

std::string describe_counters(const Inspection& inspection) {
  const bool has_headers =
      std::any_of(inspection.tables.begin(), inspection.tables.end(),
                  [](const Inspection::Table& table) { return table.header.has_value(); });
  std::vector<Cells> rows{
      {"", "table", "id", "in the dictionary", "after redo", has_headers ? "in its header" : ""}};
  for (const Inspection::Table& table : inspection.tables) {
    rows.push_back({"", printable(table.name), std::to_string(table.id), describe(table.dictionary),
                    describe(table.redo), has_headers ? describe(table.header) : ""});
  }
  return inspection.tables.empty()
             ? ""
             : "\nCounters (the highest value that is logged)\n" + align(rows, "llr");
}

std::string describe(const Inspection::Segment& segment) {
  std::vector<Cells> rows{{"", "offset", "position", "mark", "status", "records"}};
  for (const Inspection::Block& block : segment.blocks) {
    const auto number = [](const std::optional<uint64_t>& value) {
      return value ? std::to_string(*value) : "";
    };
    rows.push_back({"", std::to_string(block.offset), number(block.position),
                    number(block.durable_mark), block.status,
                    block.position ? recovery::Describer::kSeal
                                   : "no valid block in " + counted(block.bytes, "byte")});
    for (const Inspection::Record& record : block.records) {
      if (&record != block.records.data()) rows.emplace_back(rows.front().size());
      rows.back().back() = record.text;
    }
  }
  return fmt::format("\n{}, {}\n{}", segment.file, counted(segment.bytes, "byte"),
                     segment.blocks.empty() ? "" : align(rows, "lrrr"));
}

}  // namespace

Inspection inspect_directory(const std::string& path) {
  if (!DataDirectory::looks_like_one(path))
    fail(Error::Kind::input, "{} is not a recount data directory", path);
  return DirectoryInspector(path).run();
}

Inspection inspect_image(const Image& image) {
  Inspection inspection;
  const auto* own = dynamic_cast<const SqlImage*>(&image);
  if (own != nullptr && own->settings.kind().is_built_in) {
    const Scratch scratch;
    const std::string data = scratch.path("data");
    write_tree(image.data, data);
    inspection = DirectoryInspector(data).run();
    for (std::string& problem : inspection.problems) problem = without_path(problem, data);
  }
  inspection.verdict = image.verdict;
  inspection.crash = image.crash;
  inspection.history = own != nullptr ? own->history : History();
  inspection.operations = image.trace;
  return inspection;
}

std::string describe_storage(const Inspection& inspection) {
  std::string text;
  if (inspection.policy)
    text += printable(fmt::format("Policy {} on {}.", *inspection.policy, *inspection.dictionary)) +
            "\n";
  if (inspection.checkpoint)
    text += fmt::format("The checkpoint is at position {}.\n", *inspection.checkpoint);
  if (inspection.end) {
    text += fmt::format("The log ends before position {}; its durable mark is {}.\n",
                        *inspection.end, *inspection.durable_mark);
  }
  if (const auto& tail = inspection.torn_tail) {
    text += fmt::format("{} has a torn tail of {} at offset {}.\n", tail->file,
                        counted(tail->bytes, "byte"), tail->offset);
  }
  for (const std::string& problem : inspection.problems)
    text += "Problem: " + printable(problem) + "\n";
  text += describe_counters(inspection);
  for (const Inspection::Segment& segment : inspection.segments) text += describe(segment);
  return text;
}

}  // namespace recount::torture
