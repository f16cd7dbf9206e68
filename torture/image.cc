#include "torture/image.h"

#include "base/text.h"
#include "torture/archive.h"
#include "torture/json.h"

namespace recount::torture {
namespace {

constexpr std::string_view kDataPrefix = "data/";

// An archive holds no links, which could lead outside the directory that it is unpacked into.
// The few that a program's directory has are listed instead, and only if they stay inside.
bool stays_inside(const std::string& target) {
  const std::vector<std::string> parts = split(target, '/');
  return !target.starts_with('/') && std::count(parts.begin(), parts.end(), "..") == 0 &&
         target.find('\0') == std::string::npos && !target.empty();
}

template <class T>
void read_part(const Tree& files, const std::string& name, T& value) {
  const auto found = files.find(name);
  if (found == files.end()) fail(Error::Kind::input, "it has no {}", name);
  // As JSON it takes many times the memory.
  constexpr size_t kMaxPartBytes = size_t{512} << 20;
  if (found->second.content.bytes().size() > kMaxPartBytes) {
    fail(Error::Kind::input, "its {} is larger than {} MiB", name, kMaxPartBytes >> 20);
  }
  from_json_text(found->second.content.bytes(), name, value);
}

void add_links(const std::map<std::string, std::string>& links, Tree& data) {
  for (const auto& [path, target] : links) {
    const auto parent = data.find(parent_path(path));
    const bool has_parent = path.find('/') == std::string::npos ||
                            (parent != data.end() && parent->second.kind == Node::Kind::directory);
    if (!is_plain_path(path) || !stays_inside(target) || !has_parent ||
        !data.try_emplace(path, Node{Node::Kind::symlink, Blob(target)}).second) {
      fail(Error::Kind::input, "its link {} is not allowed", printable(path));
    }
  }
}

std::string why_lost(const std::vector<TraceLine>& trace, size_t index) {
  if (trace[index].kind == TraceLine::Kind::name) return "its directory was not synced";
  for (size_t i = index; i < trace.size(); ++i) {
    if (trace[i].kind == TraceLine::Kind::data || trace[i].path != trace[index].path) continue;
    if (trace[i].kind != TraceLine::Kind::failed_sync) break;
    return fmt::format("its sync failed (operation {}), which no later sync makes up for", i + 1);
  }
  return "not synced";
}

// What the last crash has lost, or what those before it have.
std::string lost_lines(const Image& image, bool earlier) {
  const size_t max_shown = earlier ? 3 : 6;
  const auto last_loss =
      std::find_if(image.history.rbegin(), image.history.rend(),
                   [](const Event& event) { return event.crash && event.crash->power; });
  const auto events_before = static_cast<uint64_t>(image.history.rend() - last_loss);
  std::vector<std::string> lines;
  size_t count = 0;
  for (size_t i = 0; i < image.trace.size(); ++i) {
    const TraceLine& line = image.trace[i];
    if (line.fate < faults::Fate::torn || (line.event < events_before) != earlier ||
        ++count > max_shown)
      continue;
    lines.push_back(fmt::format("{}operation {}, {}: {}",
                                line.fate == faults::Fate::torn ? "part of " : "", i + 1, line.text,
                                why_lost(image.trace, i)));
    if (line.holds) lines.push_back("  " + abridged(*line.holds, 160));
  }
  if (count > max_shown) lines.push_back(fmt::format("and {} more", count - max_shown));
  return join(lines, "\n");
}

}  // namespace

std::string Image::table() const {
  if (!verdict.table.empty()) return verdict.table;
  const auto last = std::find_if(history.rbegin(), history.rend(), [](const Event& event) {
    return event.call && !event.call->tables.empty();
  });
  return last == history.rend() ? "" : last->call->tables.back();
}

std::string Image::file_name() const {
  const std::string_view kind = verdict.is_violation() ? verdict.rule : verdict.name();
  return fmt::format("{}-{:06x}{}", kind, checksum(encode(*this) + encode(history)) >> 40, kSuffix);
}

std::string Image::explain(const std::string& path) const {
  if (verdict.kind == Verdict::Kind::ok) return "OK: the promise holds\n";
  std::string text = fmt::format("{} {}: {}\n", to_upper(verdict.name()), printable(verdict.rule),
                                 printable(verdict.message));
  if (!verdict.reason.empty()) text += fmt::format("  {}\n", printable(verdict.reason));
  const auto add = [&](std::string label, const std::string& lines) {
    for (const std::string& line : split(lines, '\n')) {
      if (!line.empty())
        text += fmt::format("  {:<10} {}\n", std::exchange(label, ""), printable(line));
    }
  };
  add("crash:", crash_text);
  add("lost:", notes.empty() ? lost_lines(*this, false) : join(notes, "\n"));
  if (verdict.is_violation()) add("earlier:", lost_lines(*this, true));
  add("recovered:", recovered);
  add("remedy:", remedy);
  const char* further = settings.target == "exec"    ? " --check COMMAND"
                        : settings.target == "mysql" ? " --server PATH"
                                                     : "";
  if (!path.empty())
    add("replay:", fmt::format("recount replay {}{}",
                               shell_quote(path.starts_with('-') ? "./" + path : path), further));
  return text;
}

std::string pack(const Image& image) {
  Tree files{{"data", {Node::Kind::directory}}};
  std::map<std::string, std::string> links;
  for (const auto& [path, node] : image.data) {
    if (node.kind != Node::Kind::symlink) {
      files[std::string(kDataPrefix) + path] = node;
    } else if (stays_inside(node.content.bytes())) {
      links[path] = node.content.bytes();
    }
  }
  const auto add = [&](const char* name, std::string bytes) {
    files[name] = {.content = Blob(std::move(bytes))};
  };
  add("manifest.json", manifest_to_json(image));
  add("history.json", to_json_text(image.history));
  add("scenario.json", to_json_text(image.scenario));
  if (!image.trace.empty()) add("trace.json", to_json_text(image.trace));
  if (!links.empty()) add("links.json", to_json_text(links));
  if (!image.output.empty()) add("output", image.output);
  return write_archive(files);
}

Image unpack(std::string_view bytes, const std::string& name) {
  try {
    const Tree files = read_archive(bytes, kMaxImageBytes);
    Image image;
    read_part(files, "manifest.json", image);
    read_part(files, "history.json", image.history);
    read_part(files, "scenario.json", image.scenario);
    if (files.contains("trace.json")) read_part(files, "trace.json", image.trace);
    if (files.contains("output")) image.output = files.at("output").content.bytes();
    for (const auto& [path, node] : files) {
      if (path.starts_with(kDataPrefix)) image.data[path.substr(kDataPrefix.size())] = node;
    }
    std::map<std::string, std::string> links;
    if (files.contains("links.json")) read_part(files, "links.json", links);
    add_links(links, image.data);
    return image;
  } catch (const Error& error) {
    fail(Error::Kind::input, "{} is not a usable crash image: {}", name, error.what());
  }
}

Image load_image(const std::string& path) { return unpack(read_file(path, kMaxImageBytes), path); }

}  // namespace recount::torture
