// What a run has looked at. "No violation" is worth as much as this, and no more.

#pragma once

#include <map>
#include <string>
#include <vector>

#include "torture/harness/recording.h"

namespace recount::torture {

// Coverages add up to the same in any order. The members are a contract: add, never change.
struct Coverage {
  uint64_t operations = 0;  // on files, as far as they were recorded
  uint64_t positions = 0;
  uint64_t positions_tried = 0;
  uint64_t kill_states = 0;
  uint64_t power_states = 0;
  std::vector<std::string> unobserved;  // what happened that the recorder could not see

  // Of a program.
  uint64_t causes = 0;  // groups of crashes, in the run with no failed call
  uint64_t causes_tried = 0;
  uint64_t failed_calls = 0;
  uint64_t recoveries_recorded = 0;

  // Of a SQL workload.
  std::map<std::string, uint64_t> statements;  // that succeeded, by their kind
  uint64_t pruned_states = 0;  // judged by the recovery of another; distinct within each batch
  uint64_t largest_id = 0;
  uint64_t largest_commit_rows = 0;   // added and removed
  uint64_t largest_commit_bytes = 0;  // of the rows added, as text
  uint64_t tables = 0;                // the most that one recovery showed
  uint64_t tables_written = 0;
  uint64_t tables_skipped = 0;  // of a user's schema, for want of a row that they would take
  std::vector<std::string> written_tables;  // their names, sorted, so that shards add up
  uint64_t generations = 0;                 // the most that one directory went through

  void add(const Recording& recording, uint64_t generation);  // counted from 1
  void merge(const Coverage& part);

  RECOUNT_FIELDS(operations, positions, positions_tried, kill_states, power_states, unobserved,
                 statements, largest_id, largest_commit_rows, largest_commit_bytes, tables,
                 generations, causes, causes_tried, failed_calls, recoveries_recorded,
                 pruned_states, tables_written, tables_skipped, written_tables)
};

}  // namespace recount::torture
