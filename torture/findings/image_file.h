// An image as a file: a zstd-compressed tar, which docs/formats.md describes.
//
// Such a file is untrusted. It is read into scratch space, and refused as a whole if it holds
// anything but plain files and directories with plain paths.

#pragma once

#include <string>

#include "torture/findings/image.h"

namespace recount::torture {

constexpr std::string_view kImageSuffix = ".tar.zst";

Blob pack(const Image& image);

// Makes an empty image of the subject that has this target.
using BlankImage = Polymorphic<Image> (*)(const std::string& target);

Polymorphic<Image> unpack(const Blob& bytes, const std::string& name, BlankImage blank);
Polymorphic<Image> load_image(const std::string& path, BlankImage blank);

// For a subject that reads its own entries. Throws if there is none of that name.
std::string entry_of(const Tree& archive, const std::string& name);

}  // namespace recount::torture
