// A struct with RECOUNT_FIELDS is a JSON object with those names as members. Reading passes over
// members that it does not know, and leaves missing ones at their defaults.
//
// These two are defined in json_codec.h, and made for each type in the one file that includes that.

#pragma once

#include <string>
#include <string_view>

namespace recount::torture {

template <class T>
std::string to_json_text(const T& value);

// Throws an input error that starts with `name`.
template <class T>
void from_json_text(std::string_view text, const std::string& name, T& value);

}  // namespace recount::torture
