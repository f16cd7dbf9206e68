#pragma once

#include "torture/findings/image_file.h"
#include "torture/stores/drivers/store_settings.h"
#include "torture/stores/oracle/store_oracle.h"

namespace recount::torture::stores {

// Its own members of manifest.json.
struct StoreManifest {
  Settings settings;
  std::string hello;
  uint64_t open_seed = 0;

  RECOUNT_FIELDS(settings, hello, open_seed)
};

struct StoreImage final : Image, StoreManifest {
  std::vector<Event> history;  // up to the crash

  uint64_t format_version() const override { return kFormatVersion; }
  std::map<std::string, std::string> own_entries() const override;
  void read_own_entries(const Tree& archive) override;
  std::vector<std::string> flags() const override { return settings.flags(); }
  std::string replay_needs() const override {
    return settings.is_built_in() ? "" : "--driver COMMAND";
  }
  Story story() const override;
  uint64_t last_power_loss() const override;

  std::string script() const;  // headed by the command that explores it
};

}  // namespace recount::torture::stores
