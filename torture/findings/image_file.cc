#include "torture/findings/image_file.h"

#include <algorithm>

#include "base/text.h"
#include "faults/tree/blob_file.h"
#include "torture/findings/archive.h"
#include "torture/findings/json_codec.h"

namespace recount::torture {

template <>
struct json::Versioned<Manifest> {
  static constexpr const char* kMember = "format";
  static constexpr uint64_t kVersion = Manifest::kFormatVersion;
};

template void from_json_text(std::string_view, const std::string&, std::vector<TraceLine>&);
template void from_json_text(std::string_view, const std::string&, Manifest&);

namespace {

constexpr std::string_view kDataPrefix = "data/";

// Unlike the data, these parts are held in memory, and JSON takes many times its size there.
void refuse_large_entries(const Tree& files) {
  for (const auto& [name, node] : files) {
    const uint64_t max_bytes = uint64_t{name.ends_with(".json") ? 512U : 2048U} << 20;
    if (!name.starts_with(kDataPrefix) && node.content.size() > max_bytes)
      fail(Error::Kind::input, "its {} is larger than {} MiB", printable(name), max_bytes >> 20);
  }
}

template <class T>
void read_part(const Tree& files, const std::string& name, T& value) {
  from_json_text(entry_of(files, name), name, value);
}

// As much of a manifest as tells whose image it is.
struct Owner {
  struct Settings {
    std::string target;
    RECOUNT_FIELDS(target)
  } settings;
  RECOUNT_FIELDS(settings)
};

std::string name_for(const Verdict& verdict, const Tree& files) {
  const uint64_t hash =
      checksum(entry_of(files, "manifest.json"), checksum(entry_of(files, "history.json")));
  return fmt::format("{}-{:06x}{}",
                     verdict.is_violation() ? name_of(verdict.rule) : std::string(verdict.name()),
                     hash >> 40, kImageSuffix);
}

// An archive holds no links, which could lead outside the directory that it is unpacked into.
// The few that a program's directory has are listed instead, and only if they stay inside.
void add_links(const std::map<std::string, std::string>& links, Tree& data) {
  for (const auto& [path, target] : links) {
    const auto parent = data.find(parent_path(path));
    const bool has_parent = path.find('/') == std::string::npos ||
                            (parent != data.end() && parent->second.kind == Node::Kind::directory);
    if (!is_plain_path(path) || !link_stays_inside(path, target) || !has_parent ||
        !data.try_emplace(path, Node{Node::Kind::symlink, Blob(target)}).second) {
      fail(Error::Kind::input, "its link {} is not allowed", printable(path));
    }
  }
}

// What a tar header would not hold exactly, or not safely.
struct FileDetail {
  Attributes attributes;
  std::string first_name;

  RECOUNT_FIELDS(attributes, first_name)
};
using Details = std::map<std::string, FileDetail>;

// An image is untrusted, so no file of it runs as its owner, and a hard link leads only to an
// earlier file with the same contents.
void add_details(const Details& details, Tree& data) {
  if (details.contains("")) data[""].kind = Node::Kind::directory;
  for (const auto& [path, detail] : details) {
    const auto found = data.find(path);
    if (found == data.end())
      fail(Error::Kind::input, "it has attributes of {}, but no such file", printable(path));
    Node& node = found->second;
    node.attributes = detail.attributes;
    drop_set_id_bits(node.attributes, node.kind);
    if (detail.first_name.empty() || node.kind == Node::Kind::symlink) continue;
    const auto first = data.find(detail.first_name);
    if (first == data.end() || first->first >= path || node.kind != Node::Kind::file ||
        first->second.kind != Node::Kind::file || first->second.content != node.content)
      fail(Error::Kind::input, "its hard link {} is not allowed", printable(path));
    node.first_name = detail.first_name;
  }
}

}  // namespace

std::string entry_of(const Tree& archive, const std::string& name) {
  const auto found = archive.find(name);
  if (found == archive.end()) fail(Error::Kind::input, "it has no {}", name);
  return found->second.content.bytes();
}

Blob pack(const Image& image) {
  Tree files{{"data", {Node::Kind::directory}}};
  std::map<std::string, std::string> links;
  Details details;
  Manifest manifest = image;
  for (const auto& [path, node] : image.data) {
    if (!node.attributes.empty() || !node.first_name.empty())
      details[path] = {node.attributes, node.first_name};
    if (path.empty()) continue;
    if (node.kind != Node::Kind::symlink) {
      files[std::string(kDataPrefix) + path] = node;
    } else if (link_stays_inside(path, node.content.bytes())) {
      links[path] = node.content.bytes();
    } else {
      manifest.left_out.push_back(path);
      details.erase(path);
    }
  }
  const auto add = [&](const std::string& name, std::string_view bytes) {
    files[name] = {.content = Blob(bytes)};
  };
  // Readers want a history even where there is no client.
  add("history.json", "[]\n");
  for (const auto& [name, bytes] : image.own_entries()) add(name, bytes);
  json::Json members = json::write(manifest);
  members[json::Versioned<Manifest>::kMember] = image.format_version();
  members.update(json::parse(entry_of(files, "manifest.json")));
  add("manifest.json", json::dump(members, 2));
  add("scenario.json", to_json_text(image.scenario));
  if (!image.trace.empty()) add("trace.json", to_json_text(image.trace));
  if (!image.said.empty()) add("said.txt", image.said);
  if (!links.empty()) add("links.json", to_json_text(links));
  if (!details.empty()) add("attributes.bin", encode(details));
  return write_archive(files);
}

Polymorphic<Image> unpack(const Blob& bytes, const std::string& name, BlankImage blank) {
  try {
    const Tree files = read_archive(bytes);
    refuse_large_entries(files);
    Manifest manifest;
    Owner owner;
    read_part(files, "manifest.json", manifest);
    read_part(files, "manifest.json", owner);
    Polymorphic<Image> own = blank(owner.settings.target);
    Image& image = *own;
    static_cast<Manifest&>(image) = std::move(manifest);
    image.file_name = name_for(image.verdict, files);
    image.read_own_entries(files);
    read_part(files, "scenario.json", image.scenario);
    if (files.contains("trace.json")) read_part(files, "trace.json", image.trace);
    if (files.contains("said.txt")) image.said = entry_of(files, "said.txt");
    for (const auto& [path, node] : files) {
      if (path.starts_with(kDataPrefix)) image.data[path.substr(kDataPrefix.size())] = node;
    }
    std::map<std::string, std::string> links;
    if (files.contains("links.json")) read_part(files, "links.json", links);
    add_links(links, image.data);
    if (files.contains("attributes.bin"))
      add_details(decode<Details>(entry_of(files, "attributes.bin")), image.data);
    return own;
  } catch (const Error& error) {
    fail(Error::Kind::input, "{} is not a usable crash image: {}", name, error.what());
  }
}

Polymorphic<Image> load_image(const std::string& path, BlankImage blank) {
  return unpack(read_stream(path, kMaxArchiveBytes), path, blank);
}

}  // namespace recount::torture
