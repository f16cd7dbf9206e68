#include "torture/sql/findings/sql_image.h"

#include <algorithm>

#include "torture/findings/json_codec.h"
#include "torture/sql/findings/inspection.h"
#include "torture/sql/oracle/row_text.h"

namespace recount::torture {
namespace {

Polymorphic<Image> blank(const std::string& /*target*/) { return SqlImage(); }

// Images of earlier releases have them only in the words of their reason.
std::vector<uint64_t> steps_named_in(std::string_view reason) {
  constexpr std::string_view kWord = "step ";
  std::vector<uint64_t> steps;
  for (size_t at = 0; (at = reason.find(kWord)) != std::string_view::npos;) {
    reason.remove_prefix(at + kWord.size());
    if (const auto step = parse_unsigned(reason.substr(0, reason.find_first_not_of("0123456789"))))
      steps.push_back(*step);
  }
  return steps;
}

}  // namespace

template std::string to_json_text(const Inspection&);

SqlImage SqlImage::unpack(const Blob& bytes, const std::string& name) {
  return std::move(as<SqlImage>(*torture::unpack(bytes, name, blank)));
}

SqlImage SqlImage::load(const std::string& path) {
  return std::move(as<SqlImage>(*load_image(path, blank)));
}

std::string SqlImage::table() const {
  if (!verdict.table.empty()) return verdict.table;
  const auto last = std::find_if(history.rbegin(), history.rend(), [](const Event& event) {
    return event.call && !event.call->tables.empty();
  });
  return last == history.rend() ? "" : last->call->tables.back();
}

std::set<EventKind> SqlImage::events() const {
  std::set<EventKind> all;
  for (const Plan& plan : scenario) {
    if (plan.event) all.insert(event_named(*plan.event));
  }
  return all;
}

std::string SqlImage::programs_needed() const {
  return std::string(trim(
      fmt::format("{} {}", settings.is_served ? "--serve COMMAND" : settings.kind().replay_needs,
                  events().contains(EventKind::upgrade) ? "--next-server PATH" : "")));
}

std::string SqlImage::replay_needs() const {
  const std::string event = crash.event();
  if (event.empty() || event == "upgrade") return programs_needed();
  return std::string(trim(fmt::format("{} --events {}", programs_needed(), event)));
}

uint64_t SqlImage::format_version() const {
  const bool is_new = !events().empty() || verdict.needs_no_crash || settings.is_served ||
                      !settings.digested.empty();
  return is_new ? kFormatVersion : Image::format_version();
}

std::map<std::string, std::string> SqlImage::own_entries() const {
  return {{"manifest.json", to_json_text<SqlManifest>(*this)},
          {"history.json", to_json_text(history)}};
}

void SqlImage::read_own_entries(const Tree& archive) {
  from_json_text<SqlManifest>(entry_of(archive, "manifest.json"), "manifest.json", *this);
  from_json_text(entry_of(archive, "history.json"), "history.json", history);
  condense_rows(history);
  if (verdict.steps.empty()) verdict.steps = steps_named_in(verdict.reason);
}

uint64_t SqlImage::last_power_loss() const {
  const auto last = std::find_if(history.rbegin(), history.rend(), [](const Event& event) {
    return event.crash && event.crash->power;
  });
  return static_cast<uint64_t>(history.rend() - last);
}

std::string SqlImage::describe_data() const {
  return settings.kind().is_built_in ? describe_storage(inspect_image(*this)) : "";
}

}  // namespace recount::torture
