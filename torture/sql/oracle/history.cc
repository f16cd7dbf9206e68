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

std::string Call::verb() const {
  const std::vector<std::string> words = split(gist, ' ');
  const bool has_object = words.size() > 1 && words[0] != "TRUNCATE" &&
                          (words[1] == "TABLE" || words[1] == "SEQUENCE" || words[1] == "INDEX");
  return has_object ? words[0] + " " + words[1] : words[0];
}

Reason barrier_name(const Call& call) {
  if (call.kind == Call::Kind::stop) return "the clean stop";
  const std::string word = to_upper(split(call.sql, ' ').front());
  return Reason::of("{}{} of connection {} ({})", call.autocommit ? "the commit of the " : "the ",
                    word, call.connection, Reason::step(call.step));
}

}  // namespace recount::torture
