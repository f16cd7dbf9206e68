#include "torture/sql/oracle/history.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {

std::vector<Row> only_in(const std::vector<Row>& these, const std::vector<Row>& not_those) {
  std::vector<Row> rows;
  std::set_difference(these.begin(), these.end(), not_those.begin(), not_those.end(),
                      std::back_inserter(rows));
  return rows;
}

Reason barrier_name(const Call& call) {
  if (call.kind == Call::Kind::stop) return "the clean stop";
  const std::string word = to_upper(split(call.sql, ' ').front());
  return Reason::of("{}{} of connection {} ({})", call.autocommit ? "the commit of the " : "the ",
                    word, call.connection, Reason::step(call.step));
}

}  // namespace recount::torture
