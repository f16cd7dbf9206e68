#pragma once

#include <memory>
#include <string>

#include "dictionary/dictionary.h"
#include "redo/reader.h"

namespace recount::recovery {

// The dictionary's catalog with later redo records applied, and the rows that those changed.
// The running engine keeps its state with the same functions, so replay cannot drift from it.
struct State {
  dictionary::Catalog catalog;
  redo::Writes rows;

  void apply(const redo::CounterRecord& record);
  void apply(redo::CommitRecord&& record);
  void apply(const redo::Block& block);
};

struct Recovered {
  std::unique_ptr<dictionary::Dictionary> dictionary;
  State state;
  redo::LogEnd log;
  uint64_t replayed_bytes = 0;
};

// Is told each step of a recovery, in a printable line.
using Narrator = std::function<void(const std::string&)>;

// Brings a locked, complete data directory back after any crash or stop.
//
// 1. Nothing is written until the dictionary and the whole log have been read and checked, and
//    `check` has not thrown. So a directory that is refused is left as it was.
// 2. On return, all that was read is durable, and the torn tail is gone for good.
// 3. A crash at any moment in here leaves a directory that recovers.
Recovered recover(const std::string& path, const dictionary::Backend& backend,
                  const std::function<void(const dictionary::Catalog&)>& check,
                  const Narrator& narrator);

}  // namespace recount::recovery
