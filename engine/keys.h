#pragma once

#include <string>

#include "engine/schema.h"

// Dictionary keys for rows and index entries: a slot's prefix, and then the key's values in an
// encoding that sorts as they do.
namespace recount::engine {

void append_key_value(std::string& key, const Column& column, const Value& value,
                      uint64_t prefix_characters = 0);
void append_key_values(std::string& key, const Schema& schema, const Index& index, const Row& row);

// Ends a key that is too long for the store with a 128-bit hash of the whole. Such keys stay
// distinct, and sort by their first few hundred bytes only.
std::string fit_key(std::string key);

}  // namespace recount::engine
