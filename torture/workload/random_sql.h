// Seeded statements for the generations of one directory.
//
// Each workload draws its own mix, with many kinds of statement left out altogether. A bug that
// needs something not to happen (no later insert, no checkpoint) then gets its turn.
// It only guesses at ids and rows. A wrong guess makes a statement fail, which is a test too.

#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/random.h"
#include "torture/workload/vocabulary.h"
#include "torture/workload/workload.h"

namespace recount::torture {

class RandomSql final : public Workload {
 public:
  struct Shape {
    Vocabulary vocabulary;
    uint32_t threads = 1;
    bool has_lanes = false;  // each connection keeps to rows of its own
  };

  RandomSql(Random& random, const Shape& shape);

  // It never ends. The plan has steps only: how it is crashed is for a search to add.
  std::optional<Plan> next(const Progress& progress) override;

  // Puts an export into the next plan, for the fault points that nothing else passes.
  void ask_for_export() { exports_ = true; }

  // The tables of a workload without DDL, which the target makes beforehand.
  static const std::vector<std::string>& fixed_tables();

  // Whether it has only words that a workload for a real server uses.
  static bool could_send_to_server(std::string sql);

 private:
  struct Table {
    uint64_t next = 1;
    std::map<uint32_t, std::vector<uint64_t>>
        tags;  // by lane: values of the unique column, oldest first
  };
  struct Move {
    void (RandomSql::*make)();
    uint64_t weight;
    bool Vocabulary::*needs = nullptr;
  };
  static const std::vector<Move>& moves();

  void add(std::string sql);
  void end_transactions();
  void create(const std::string& name);
  Table& table() { return tables_.at(table_); }
  uint32_t lane() const { return has_lanes_ ? connection_ : 0; }
  std::vector<uint64_t>& tags() { return table().tags[lane()]; }
  std::string columns(bool with_id) const;
  std::string row(const std::string& id, uint64_t tag) const;
  std::string rows(uint64_t count, bool explicit_ids, bool repeated_tags);
  std::string where(const std::string& condition = "") const;
  uint64_t some_tag();
  uint64_t higher_id();

  void insert_one();
  void insert_uncommitted();
  void insert_many();
  void insert_explicit();
  void insert_ignore();
  void replace();
  void upsert();
  void insert_select();
  void load_data();
  void delete_recent();
  void delete_top();
  void update_value();
  void update_id();
  void begin();
  void commit();
  void roll_back();
  void savepoint();
  void set_increment();
  void flush();
  void checkpoint();
  void second_passes();
  void next_value();
  void set_counter();
  void truncate();
  void drop();
  void rename();
  void export_and_import();

  Random& random_;
  const bool has_lanes_;
  const Vocabulary vocabulary_;
  const uint32_t connections_;
  const uint64_t length_;
  const size_t table_count_;
  std::vector<const Move*> urn_;  // each move of the mix, as often as its weight
  uint64_t serial_ = 0;           // for tags and values, so that no two rows are alike

  bool exports_ = false;

  // Of the generation that is being written.
  std::vector<Step> steps_;
  std::map<std::string, Table> tables_;
  std::set<uint32_t> in_transaction_;
  std::set<uint32_t> with_savepoint_;
  uint32_t connection_ = 1;
  std::string table_;
};

}  // namespace recount::torture
