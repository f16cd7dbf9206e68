#pragma once

#include <optional>
#include <string>
#include <vector>

#include "torture/findings/json.h"
#include "torture/sql/findings/sql_image.h"

namespace recount::torture {

// What `recount inspect` shows. With --json its members are a contract: add, never change.
struct Inspection {
  struct Counter {
    uint64_t version = 0;
    uint64_t value = 0;

    RECOUNT_FIELDS(version, value)
  };

  struct Table {
    uint64_t id = 0;
    std::string name;
    std::optional<Counter> dictionary;  // none: it was made after the checkpoint
    std::optional<Counter> redo;        // where later records have moved it
    std::optional<Counter> header;      // under myisam

    RECOUNT_FIELDS(id, name, dictionary, redo, header)
  };

  struct Record {
    std::string type;  // "counter" or "commit"
    std::string text;
    std::optional<uint64_t> table;
    std::optional<Counter> counter;

    RECOUNT_FIELDS(type, text, table, counter)
  };

  struct Block {
    uint64_t offset = 0;
    uint64_t bytes = 0;
    std::string status;                // docs/command-line.md lists them
    std::optional<uint64_t> position;  // none: these bytes are no block
    std::optional<uint64_t> durable_mark;
    std::vector<Record> records;

    RECOUNT_FIELDS(offset, bytes, status, position, durable_mark, records)
  };

  struct Segment {
    std::string file;
    uint64_t bytes = 0;
    std::vector<Block> blocks;

    RECOUNT_FIELDS(file, bytes, blocks)
  };

  struct TornTail {
    std::string file;
    uint64_t offset = 0;
    uint64_t bytes = 0;

    RECOUNT_FIELDS(file, offset, bytes)
  };

  uint64_t schema = 1;
  std::optional<std::string> dictionary;
  std::optional<std::string> policy;
  std::optional<uint64_t> checkpoint;
  std::vector<Table> tables;
  std::vector<Segment> segments;
  std::optional<uint64_t> durable_mark;
  std::optional<uint64_t> end;
  std::optional<TornTail> torn_tail;
  std::vector<std::string> problems;

  // Of an image.
  std::optional<Verdict> verdict;
  std::optional<Crash> crash;
  std::optional<History> history;
  std::optional<std::vector<TraceLine>> operations;

  RECOUNT_FIELDS(schema, dictionary, policy, checkpoint, tables, segments, durable_mark, end,
                 torn_tail, problems, verdict, crash, history, operations)
};

// Neither changes anything. What cannot be read becomes a problem, and the rest is still shown.
Inspection inspect_directory(const std::string& path);
Inspection inspect_image(const Image& image);

// The dictionary, the redo log and the problems, for people.
std::string describe_storage(const Inspection& inspection);

}  // namespace recount::torture
