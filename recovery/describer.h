#pragma once

#include <map>
#include <string>

#include "dictionary/dictionary.h"
#include "redo/record.h"

namespace recount::recovery {

// Puts redo records into words. It takes them in order, since they tell it the names of tables.
class Describer {
 public:
  static constexpr const char* kSeal = "the seal of the segment";

  explicit Describer(const dictionary::Catalog& catalog = {});

  std::string describe(const redo::Record& record);    // "counter of `orders` to 41 (version 1)"
  std::string describe_all(std::string_view payload);  // those of a block, on one line

 private:
  std::string name_of(TableId table) const;
  std::string describe_counter(const redo::CounterRecord& record) const;
  std::string describe_commit(const redo::CommitRecord& record);

  void learn(TableId table, const redo::TableDefinition& definition);

  std::map<TableId, std::string> names_;
  std::map<std::string, TableId> tables_;  // by the prefix of their rows, of old spaces too
};

std::string describe(const redo::Counter& counter);  // "41 (version 1)"

}  // namespace recount::recovery
