// An image as a file: a zstd-compressed tar, which docs/formats.md describes.
//
// Such a file is untrusted. It is read into scratch space, and refused as a whole if it holds
// anything but plain files and directories with plain paths.

#pragma once

#include <string>

#include "torture/findings/image.h"

namespace recount::torture {

constexpr std::string_view kImageSuffix = ".tar.zst";

// "no-reuse-7f3a9c.tar.zst", the same for the same finding.
std::string file_name_of(const Image& image);

Blob pack(const Image& image);
Image unpack(const Blob& bytes, const std::string& name);
Image load_image(const std::string& path);

}  // namespace recount::torture
