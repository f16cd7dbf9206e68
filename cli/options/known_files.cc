#include "cli/options/known_files.h"

#include <fcntl.h>
#include <sys/file.h>

#include "base/encoding.h"
#include "base/file.h"

namespace recount::cli {
namespace {

constexpr uint64_t kMaxKnownBytes = uint64_t{16} << 20;

KnownFindings parse_known(std::string_view bytes, const std::string& path) {
  KnownFindings known;
  size_t number = 0;
  for (const std::string& whole : split(decode_text(bytes, path), '\n')) {
    ++number;
    const std::string_view line = trim(whole);
    if (line.empty() || line.starts_with('#')) continue;
    const std::string first = to_lower(line.substr(0, line.find_first_of(" \t#:,;")));
    if (first.size() != torture::Cause::kFingerprintDigits ||
        first.find_first_not_of("0123456789abcdef") != std::string::npos) {
      fail(Error::Kind::input, "{}, line {}: {}", path, number,
           has_no_break_space(line)
               ? std::string(kNoBreakSpaceAdvice)
               : fmt::format("'{}' is not a fingerprint of {} hexadecimal digits; a line that is "
                             "only a comment starts with #",
                             abridged(first, 40), torture::Cause::kFingerprintDigits));
    }
    known.insert(first);
  }
  return known;
}

}  // namespace

KnownFindings read_known(const std::string& path) {
  return parse_known(read_file(path, kMaxKnownBytes), path);
}

std::optional<std::string> note_on_shipped_file(const std::string& target,
                                                const std::vector<torture::Finding>& findings) {
  // In a build, and where it is installed.
  for (const char* folder : {"known", "../share/recount/known"}) {
    const std::string path = real_path(
        fmt::format("{}/{}/{}.txt", parent_path(real_path("/proc/self/exe")), folder, target));
    if (!exists(path)) continue;
    const KnownFindings shipped = read_known(path);
    std::vector<std::string> met;
    for (const torture::Finding& finding : findings) {
      if (finding.is_new_violation() && shipped.contains(finding.fingerprint))
        met.push_back(finding.fingerprint);
    }
    if (met.empty()) break;
    return fmt::format("{} {} of this target. To accept {}, add --known {}", join(met, ", "),
                       met.size() == 1 ? "is a known fault" : "are known faults",
                       met.size() == 1 ? "it" : "them", printable(shell_quote(path)));
  }
  return std::nullopt;
}

void refuse_unfit_to_save(const std::string& path) {
  if (!exists(path) || !(S_ISREG(status_of(path).st_mode) || is_directory(path))) return;
  const std::string bytes = File(path, O_RDWR).read_to_end(kMaxKnownBytes);
  parse_known(bytes, path);
  if (bytes.find('\0') != std::string::npos)
    fail(Error::Kind::input, "{} is in UTF-16; save it as UTF-8, so that lines can be added", path);
}

size_t save_known(const std::string& path, const std::vector<torture::Finding>& findings) {
  make_directories(parent_path(path));
  File file(path, O_WRONLY | O_CREAT | O_APPEND);
  ::flock(file.fd(), LOCK_EX);
  const std::string old =
      S_ISREG(status_of(file.fd(), path).st_mode) ? read_file(path, kMaxKnownBytes) : "";
  const KnownFindings known = parse_known(old, path);
  const std::string_view line_end = old.find("\r\n") == std::string::npos ? "\n" : "\r\n";
  std::string added(old.empty() || old.ends_with('\n') ? "" : line_end);
  size_t count = 0;
  for (const torture::Finding& finding : findings) {
    if (!finding.is_new_violation() || finding.cause == torture::Cause::kUnexplained ||
        known.contains(finding.fingerprint))
      continue;
    std::string title = printable(abridged(finding.title, 200));
    // Or the file would have two encodings.
    if (!is_utf8(old)) std::erase_if(title, [](char c) { return (c & 0x80) != 0; });
    added += fmt::format("{}  {}{}", finding.fingerprint, title, line_end);
    ++count;
  }
  if (count > 0) file.append(added);
  return count;
}

}  // namespace recount::cli
