#include "torture/report/json.h"

#include <nlohmann/json.hpp>

#include "base/text.h"
#include "torture/report/inspection.h"

namespace recount::torture {
namespace {

using Json = nlohmann::ordered_json;
using Names = std::vector<std::string>;

// These enumerations are written by name, and the others by number.
template <class T>
const Names* names_of(T /*value*/) {
  return nullptr;
}
const Names* names_of(Verdict::Kind /*value*/) {
  static const Names names{"ok", "window", "violation"};
  return &names;
}
const Names* names_of(faults::FileSystem /*value*/) {
  static const Names names{"posix", "ext4"};
  return &names;
}
const Names* names_of(faults::Fate /*value*/) {
  static const Names names{"durable", "kept", "torn", "lost"};
  return &names;
}
const Names* names_of(TraceLine::Kind /*value*/) {
  static const Names names{"data", "name", "sync", "failed sync"};
  return &names;
}

const Names* names_of(Call::Kind /*value*/) {
  static const Names names{"other",      "open",        "stop",     "insert",      "update",
                           "delete",     "commit",      "rollback", "rollback-to", "flush",
                           "checkpoint", "export",      "create",   "drop",        "rename",
                           "truncate",   "set-counter", "discard",  "import"};
  return &names;
}

template <class T, template <class...> class Template>
constexpr bool kIs = false;
template <template <class...> class Template, class... Arguments>
constexpr bool kIs<Template<Arguments...>, Template> = true;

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
    for_each_field(value, [&](const std::string& name, const auto& field) {
      if (Json member = write(field); !member.is_null()) object[name] = std::move(member);
    });
    return object;
  } else if constexpr (kIs<T, std::optional>) {
    return value ? write(*value) : Json();
  } else if constexpr (kIs<T, std::vector>) {
    Json array = Json::array();
    for (const auto& item : value) array.push_back(write(item));
    return array;
  } else if constexpr (kIs<T, std::map>) {
    Json object = Json::object();
    for (const auto& entry : value) object[fmt::format("{}", entry.first)] = write(entry.second);
    return object;
  } else if constexpr (std::is_enum_v<T>) {
    const Names* names = names_of(value);
    return names != nullptr ? Json(names->at(static_cast<size_t>(value)))
                            : Json(static_cast<int>(value));
  } else {
    return value;
  }
}

void expect(bool holds, const char* wanted) {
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
  } else if constexpr (kIs<T, std::optional>) {
    if (!json.is_null()) read(json, *(value = typename T::value_type{}));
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
  } else if constexpr (std::is_enum_v<T>) {
    const Names* names = names_of(value);
    if (names == nullptr) return void(value = static_cast<T>(whole_number<uint8_t>(json)));
    const auto found = std::find(names->begin(), names->end(), json.get<std::string>());
    if (found == names->end()) fail_unknown("value", json.get<std::string>(), *names);
    value = static_cast<T>(found - names->begin());
  } else if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
    value = whole_number<T>(json);
  } else {
    value = json.get<T>();
  }
}

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

// The library frees and copies recursively, so depth is limited while parsing.
Json parse(std::string_view text) {
  constexpr int kMaxDepth = 32;
  return Json::parse(text, [](int depth, Json::parse_event_t /*event*/, Json& /*parsed*/) {
    expect(depth < kMaxDepth, "less deeply nested");
    return true;
  });
}

void check_version(const Json& json, const char* member, uint64_t known) {
  const auto version = whole_number<uint64_t>(json.at(member));
  if (version > known) {
    fail(Error::Kind::input, "it has format version {}, and this recount reads version {}", version,
         known);
  }
}

}  // namespace

template <class T>
std::string to_json_text(const T& value) {
  if constexpr (kIs<T, std::vector>) {
    // One element a line: easy to search, and far smaller than indented.
    std::vector<std::string> lines;
    lines.reserve(value.size());
    for (const auto& item : value) lines.emplace_back(trim(dump(write(item), -1)));
    return "[\n" + join(lines, ",\n") + "\n]\n";
  } else {
    return dump(write(value), 2);
  }
}

template <class T>
void from_json_text(std::string_view text, const std::string& name, T& value) {
  try {
    const Json json = parse(text);
    if constexpr (std::is_same_v<T, Image>) check_version(json, "format", Image::kFormatVersion);
    if constexpr (std::is_same_v<T, Summary>) check_version(json, "schema", Summary().schema);
    read(json, value);
  } catch (const std::exception& error) {
    fail(Error::Kind::input, "{}: {}", name, printable(error.what()));
  }
}

std::string manifest_to_json(const Image& image) {
  Json manifest{{"format", Image::kFormatVersion}};
  manifest.update(write(image));
  return dump(manifest, 2);
}

using Strings = std::map<std::string, std::string>;
template std::string to_json_text(const History&);
template std::string to_json_text(const Scenario&);
template std::string to_json_text(const std::vector<TraceLine>&);
template std::string to_json_text(const Strings&);
template std::string to_json_text(const Summary&);
template std::string to_json_text(const Listing&);
template std::string to_json_text(const Inspection&);
template void from_json_text(std::string_view, const std::string&, History&);
template void from_json_text(std::string_view, const std::string&, Scenario&);
template void from_json_text(std::string_view, const std::string&, std::vector<TraceLine>&);
template void from_json_text(std::string_view, const std::string&, Strings&);
template void from_json_text(std::string_view, const std::string&, Summary&);
template void from_json_text(std::string_view, const std::string&, Image&);

}  // namespace recount::torture
