#pragma once

#include "torture/findings/image_file.h"
#include "torture/sql/oracle/history.h"
#include "torture/sql/targets/settings.h"

namespace recount::torture {

// Its own members of manifest.json.
struct SqlManifest {
  Settings settings;
  std::optional<uint64_t> next;  // of the counter of its table, after recovery

  RECOUNT_FIELDS(settings, next)
};

struct SqlImage final : Image, SqlManifest {
  History history;  // up to the crash

  // For an image that is known to be of a database.
  static SqlImage unpack(const Blob& bytes, const std::string& name);
  static SqlImage load(const std::string& path);

  // The one that the verdict is about, or else the last that a statement named.
  std::string table() const;
  std::set<EventKind> events() const;   // that its history has gone through
  std::string programs_needed() const;  // the options that name them

  std::map<std::string, std::string> own_entries() const override;
  void read_own_entries(const Tree& archive) override;
  std::vector<std::string> flags() const override { return settings.flags(); }
  std::string replay_needs() const override;
  uint64_t format_version() const override;
  Story story() const override;  // in story_of_history.cc
  uint64_t last_power_loss() const override;
  std::string describe_data() const override;
};

}  // namespace recount::torture
