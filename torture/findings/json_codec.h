// The definitions behind json.h. They are slow to compile, so few files include this.

#pragma once

#include <nlohmann/json.hpp>

#include "base/text.h"
#include "faults/disk/guarantees.h"
#include "torture/findings/image.h"
#include "torture/findings/json.h"

namespace recount::torture::json {

using Json = nlohmann::ordered_json;
using Names = std::vector<std::string>;

// Specialised, with kMember and kVersion, for a type whose object says which version it is of.
template <class T>
struct Versioned {};

// These enumerations are written by name, and so are those that have a names_of() in their own
// namespace. The others are written by number.
inline auto names_of(Verdict::Kind /*value*/) { return Verdict::kKindNames; }
inline auto names_of(Rule /*value*/) { return kRuleNames; }
inline auto names_of(faults::FileSystem /*value*/) { return faults::kFileSystemNames; }
inline auto names_of(faults::Fate /*value*/) { return faults::kFateNames; }

inline auto names_of(TraceLine::Kind /*value*/) {
  using enum TraceLine::Kind;
  return std::to_array<Named<TraceLine::Kind>>(
      {{data, "data"}, {name, "name"}, {sync, "sync"}, {failed_sync, "failed sync"}});
}

template <class T>
concept HasNames = requires(T value) {
  names_of(value);
};

template <class T>
concept HasVersion = requires {
  Versioned<T>::kVersion;
};

template <class T, template <class...> class Template>
inline constexpr bool kIs = false;
template <template <class...> class Template, class... Arguments>
inline constexpr bool kIs<Template<Arguments...>, Template> = true;

template <class T, class Visit>
void for_each_field(T& value, Visit visit) {
  static const Names names = [] {
    Names all = split(T::kFieldNames, ',');
    for (std::string& name : all) name = std::string(trim(name));
    return all;
  }();
  size_t index = 0;
  std::apply([&](auto&... field) { (visit(names[index++], field), ...); }, value.fields());
}

template <class T>
Json write(const T& value) {
  if constexpr (HasFields<T>) {
    Json object = Json::object();
    if constexpr (HasVersion<T>) object[Versioned<T>::kMember] = Versioned<T>::kVersion;
    for_each_field(value, [&](const std::string& name, const auto& field) {
      if (Json member = write(field);
          !member.is_null() || kIs<std::decay_t<decltype(field)>, OrNull>)
        object[name] = std::move(member);
    });
    return object;
  } else if constexpr (kIs<T, std::optional> || kIs<T, OrNull>) {
    return value ? write(*value) : Json();
  } else if constexpr (kIs<T, std::vector>) {
    Json array = Json::array();
    for (const auto& item : value) array.push_back(write(item));
    return array;
  } else if constexpr (kIs<T, std::map>) {
    Json object = Json::object();
    for (const auto& entry : value) object[fmt::format("{}", entry.first)] = write(entry.second);
    return object;
  } else if constexpr (HasNames<T>) {
    return std::string(name_in(names_of(value), value));
  } else if constexpr (std::is_enum_v<T>) {
    return static_cast<int>(value);
  } else {
    return value;
  }
}

inline void expect(bool holds, const char* wanted) {
  if (!holds) fail(Error::Kind::input, "a value should be {}", wanted);
}

// The library would cast any number, which for some is undefined.
template <class T>
T whole_number(const Json& json) {
  const bool fits = json.is_number_unsigned()
                        ? std::in_range<T>(json.get<uint64_t>())
                        : json.is_number_integer() && std::in_range<T>(json.get<int64_t>());
  expect(fits, "a whole number in its range");
  return json.get<T>();
}

template <class T>
void read(const Json& json, T& value) {
  if constexpr (HasFields<T>) {
    expect(json.is_object(), "an object");
    for_each_field(value, [&](const std::string& name, auto& field) {
      if (const auto member = json.find(name); member != json.end()) read(*member, field);
    });
  } else if constexpr (kIs<T, std::optional> || kIs<T, OrNull>) {
    if (!json.is_null()) read(json, value.emplace(typename T::value_type{}));
  } else if constexpr (kIs<T, std::vector>) {
    expect(json.is_array(), "an array");
    value.resize(json.size());
    for (size_t i = 0; i < value.size(); ++i) read(json[i], value[i]);
  } else if constexpr (kIs<T, std::map>) {
    expect(json.is_object(), "an object");
    for (const auto& member : json.items()) {
      if constexpr (std::is_integral_v<typename T::key_type>) {
        read(member.value(), value[parse_unsigned(member.key()).value_or(0)]);
      } else {
        read(member.value(), value[member.key()]);
      }
    }
  } else if constexpr (HasNames<T>) {
    value = find_named("value", json.get<std::string>(), names_of(value)).value;
  } else if constexpr (std::is_enum_v<T>) {
    value = static_cast<T>(whole_number<uint8_t>(json));
  } else if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
    value = whole_number<T>(json);
  } else {
    value = json.get<T>();
  }
}

inline std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

// The library frees and copies recursively, so depth is limited. Its own way to do that takes time
// that grows with the square of an array's length.
inline Json parse(std::string_view text) {
  constexpr int kMaxDepth = 32;
  int depth = 0;
  bool is_in_string = false;
  for (size_t at = 0; at < text.size(); ++at) {
    const char each = text[at];
    if (each == '"') is_in_string = !is_in_string;
    if (is_in_string) {
      at += each == '\\' ? 1 : 0;
    } else if (each == '[' || each == '{') {
      expect(++depth <= kMaxDepth, "less deeply nested");
    } else if (each == ']' || each == '}') {
      --depth;
    }
  }
  return Json::parse(text);
}

inline void check_version(const Json& json, const char* member, uint64_t known) {
  const auto version = whole_number<uint64_t>(json.at(member));
  if (version > known) {
    fail(Error::Kind::input, "it has format version {}, and this recount reads versions up to {}",
         version, known);
  }
}

}  // namespace recount::torture::json

namespace recount::torture {

template <class T>
std::string to_json_text(const T& value) {
  if constexpr (json::kIs<T, std::vector>) {
    // One element a line: easy to search, and far smaller than indented.
    std::vector<std::string> lines;
    lines.reserve(value.size());
    for (const auto& item : value) lines.emplace_back(trim(json::dump(json::write(item), -1)));
    return "[\n" + join(lines, ",\n") + "\n]\n";
  } else {
    return json::dump(json::write(value), 2);
  }
}

template <class T>
void from_json_text(std::string_view text, const std::string& name, T& value) {
  try {
    const json::Json parsed = json::parse(text);
    if constexpr (json::HasVersion<T>)
      json::check_version(parsed, json::Versioned<T>::kMember, json::Versioned<T>::kVersion);
    json::read(parsed, value);
  } catch (const std::exception& error) {
    fail(Error::Kind::input, "{}: {}", name, printable(error.what()));
  }
}

}  // namespace recount::torture
