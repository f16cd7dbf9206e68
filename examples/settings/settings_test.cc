#include <gtest/gtest.h>

#include "settings_file.h"

namespace {

TEST(Settings, AreLoadedAsTheyWereSaved) {
  ASSERT_TRUE(save_settings(".", "colour=blue"));
  EXPECT_EQ(load_settings("."), "colour=blue");
}

}  // namespace
