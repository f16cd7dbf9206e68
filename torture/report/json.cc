#include "torture/report/json.h"

#include "torture/findings/json_codec.h"

namespace recount::torture {

template <>
struct json::Versioned<Summary> {
  static constexpr const char* kMember = "schema";
  static constexpr uint64_t kVersion = Summary::kSchema;
};

template std::string to_json_text(const Summary&);
template std::string to_json_text(const Listing&);
template void from_json_text(std::string_view, const std::string&, Summary&);

}  // namespace recount::torture
