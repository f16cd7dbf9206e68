// Small seeded programs that draw on every kind of call that the recorder knows, with sizes that
// cross blocks. One seed does the same on any file system that has the calls.

#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/random.h"
#include "faults/tree/tree.h"

namespace recount::testing {

class RandomProgram {
 public:
  // It works in `home`, where "in" is the directory under test and "out" is beside it.
  static void lay_out(const std::string& home);  // its starting files
  RandomProgram(uint64_t seed, std::string home);

  bool is_done() const { return steps_left_ == 0; }
  std::string step();  // says what it has done

 private:
  // Each gives nothing if the file system refused.
  std::string write();
  std::string write_directly();
  std::string write_mapped();
  std::string write_with_aio();
  std::string write_with_uring();
  std::string resize();
  std::string copy();
  std::string rename();
  std::string link();
  std::string remove();
  std::string make();
  std::string change_attributes();
  std::string sync();

  std::vector<std::string> paths(Node::Kind kind) const;
  std::string some(Node::Kind kind);
  std::string some_name();
  uint64_t some_size();
  uint64_t some_offset(const std::string& file);
  std::string some_data() { return std::string(some_size(), letter_++); }
  std::string real(const std::string& path) const { return join_path(home_, path); }
  Descriptor open(const std::string& path, int flags) const;

  Random random_;
  std::string home_;
  uint64_t steps_left_;
  char letter_ = 'A';
  std::string last_file_;
};

}  // namespace recount::testing
