// The JSON files of an image.

#include "torture/findings/json_codec.h"

namespace recount::torture {

template <>
struct json::Versioned<Manifest> {
  static constexpr const char* kMember = "format";
  static constexpr uint64_t kVersion = Manifest::kFormatVersion;
};

using Links = std::map<std::string, std::string>;

template std::string to_json_text(const Manifest&);
template std::string to_json_text(const History&);
template std::string to_json_text(const Scenario&);
template std::string to_json_text(const std::vector<TraceLine>&);
template std::string to_json_text(const Links&);
template void from_json_text(std::string_view, const std::string&, Manifest&);
template void from_json_text(std::string_view, const std::string&, History&);
template void from_json_text(std::string_view, const std::string&, Scenario&);
template void from_json_text(std::string_view, const std::string&, std::vector<TraceLine>&);
template void from_json_text(std::string_view, const std::string&, Links&);

}  // namespace recount::torture
