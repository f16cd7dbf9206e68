#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "faults/disk/crash_states.h"

namespace recount::torture {

// One thing that happened on the way to a crash. All of its text is printable.
struct Beat {
  enum class Kind : uint8_t { client, operation, crash, recovery, output, remedy };

  Kind kind = Kind::client;
  std::string
      lane;  // "connection 2", "redo", a program's file; none for what is the whole database's
  std::string label;  // "step 17", "operation 112"
  std::string text;
  std::string detail;              // what a call was answered, or what a write holds
  std::vector<std::string> stack;  // of a program's operation
  faults::Fate fate = faults::Fate::durable;
  bool has_failed = false;
  bool is_named = false;  // by the finding
  bool is_aside = false;  // of a file that has little to do with it

  // Afterwards, for the story's counter. The last two are against a crash of the image's kind.
  std::optional<uint64_t> handed_out;
  std::optional<uint64_t> protected_value;
  std::optional<uint64_t> durable;
};

// All that happened in one order, with the crash last.
struct Story {
  std::vector<Beat> beats;
  std::string counter;  // the one whose values the beats give, if any
  bool has_lanes_for_files = false;
  // Given the lanes that are to be drawn, in the order in which they come up.
  std::function<void(std::vector<std::string>& lanes)> arrange_lanes;
};

}  // namespace recount::torture
