// Follows an id from the statement that fetches it from a sequence to the row that stores it. No
// catalog links the two where an application asks for nextval() first, as Hibernate does.
//
// 1. A fetched value is stored when it turns up in a key of a committed row of a logged table.
// 2. It is then handed out once more, by that commit, and so is protected like one that was
//    generated in place.
// 3. An id that the table's own counter has handed out does not count. If several sequences have
//    given the value, none of them counts until there is a row for each.

#pragma once

#include <set>

#include "engine/sql/reply.h"
#include "torture/sql/witnessed/effect.h"

namespace recount::torture {

// The positive numbers in a table's unique keys, or in its first column if it has no such key.
std::multiset<uint64_t> key_values(const TableShape& shape,
                                   const std::vector<std::vector<sql::Cell>>& rows);

class FetchedIds {
 public:
  // `effect` is what compare() has made of the two views, around that statement and its reply.
  void follow(const View& before, const View& after, const Words& statement,
              const sql::Reply& reply, Effect& effect);

 private:
  struct Fetch {
    std::set<std::string> sequences;
    size_t rows = 0;
  };

  void follow_sequences(const Effect& effect);
  void note_drawn(const View& after, const Effect& effect);
  void note_answered(const View& after, const Words& statement, const sql::Reply& reply);
  void store(uint64_t value, const View& after, Effect& effect);

  std::map<uint64_t, Fetch> unstored_;  // by value
};

}  // namespace recount::torture
