#pragma once

#include <string>
#include <string_view>

namespace recount::torture {

// Text for HTML or XML, in an element or a quoted attribute. Line ends stay; other control
// characters and malformed UTF-8 become \xNN.
std::string escape(std::string_view text);

// <TAG>text</TAG>, with the text escaped.
std::string element(std::string_view tag, std::string_view text, std::string_view css_class = "");

}  // namespace recount::torture
