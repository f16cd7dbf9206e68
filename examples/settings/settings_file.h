// A small file that is replaced whole.

#pragma once

#include <string>

// When this returns true, the text survives a power loss. Until then the old text does.
bool save_settings(const std::string& directory, const std::string& text);
std::string load_settings(const std::string& directory);
