#include "torture/report/markup.h"

#include "base/error.h"
#include "base/text.h"

namespace recount::torture {

std::string escape(std::string_view text) {
  const std::string lines = printable_lines(text);
  std::string out;
  for (std::string_view rest = lines; !rest.empty();) {
    const char32_t c = take_character(rest).value_or('?');
    if (c == '&' || c == '<' || c == '>' || c == '"' || c == '\'') {
      out += fmt::format("&#{};", static_cast<int>(c));
    } else {
      append_character(out, c == 0xfffe || c == 0xffff ? 0xfffd : c);  // XML has no such characters
    }
  }
  return out;
}

std::string element(std::string_view tag, std::string_view text, std::string_view css_class) {
  return fmt::format("<{0}{1}>{2}</{0}>", tag,
                     css_class.empty() ? "" : fmt::format(R"( class="{}")", css_class),
                     escape(text));
}

}  // namespace recount::torture
