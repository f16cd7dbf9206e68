#include "torture/harness/damage.h"

#include <algorithm>

#include "base/shapes.h"

namespace recount::torture {
namespace {

std::string kind_of_file(const std::string& path) {
  std::vector<std::string> parts = split(path, '/');
  std::transform(parts.begin(), parts.end(), parts.begin(), without_random_words);
  return printable(without_numbers(join(parts, "/")));
}

Blob content_in(const Tree& files, const std::string& path) {
  const auto found = files.find(path);
  return found == files.end() ? Blob() : found->second.content;
}

Blob with_damage(Blob content, const Damage& damage, Random& random) {
  const auto [begin, end] = damage.range;
  if (damage.kind == Damage::Kind::cut) content.resize(begin);
  if (damage.kind == Damage::Kind::cut || damage.kind == Damage::Kind::unreadable) return content;
  std::string bytes = content.read(begin, end - begin);
  for (char& byte : bytes) {
    byte = static_cast<char>(damage.kind == Damage::Kind::flip   ? byte ^ (1 << random.below(8))
                             : damage.kind == Damage::Kind::zero ? 0
                                                                 : random.next());
  }
  content.write(begin, std::move(bytes));
  return content;
}

std::string harm_in(const Judgement& failure) {
  if (failure.has_hung) return "a hang";
  if (failure.trouble == Judgement::Trouble::signal) return "a signal";
  return failure.verdict.rule == Rule::no_reuse ? "a lower counter with no error"
                                                : "wrong data with no error";
}

}  // namespace

DamageDraws::DamageDraws(const Tree& start, const Tree& stopped,
                         const std::vector<faults::FailableCall>& reads)
    : start_(start), stopped_(stopped) {
  std::set<std::string> opened;
  for (const faults::FailableCall& call : reads) {
    if (call.kind == faults::CallKind::open) opened.insert(call.path);
    if (call.read) reads_[call.path].push_back(*call.read);
  }
  std::array<std::map<std::string, std::vector<Spot>>, 2> by_kind;  // written, and read
  for (const auto& entry : stopped) {
    const std::string& path = entry.first;
    const Blob& content = entry.second.content;
    if (entry.second.kind != Node::Kind::file) continue;
    const auto add = [&](ByteRange range, bool was_written) {
      range.end = std::min({range.end, range.begin + kChunkBytes, content.size()});
      if (range.begin < range.end && !content.is_hole(range.begin))
        by_kind[was_written ? 0 : 1][kind_of_file(path)].push_back({path, range, was_written});
    };
    content.for_each_difference(content_in(start, path), [&](uint64_t at) { add({at}, true); });
    // What is read through a mapping is not seen, so any part of an opened file may be.
    if (opened.contains(path))
      content.for_each_difference({}, [&](uint64_t at) { add({at}, false); });
    if (!reads_.contains(path)) continue;
    for (const ByteRange& range : reads_[path]) add(range, false);
  }
  for (auto& spots : by_kind) {
    for (auto& kind : spots) aims_.push_back(std::move(kind.second));
  }
}

// Most of a page is padding, or stays as it was.
uint64_t DamageDraws::telling_byte(const Spot& spot, Random& random) const {
  const auto [begin, end] = spot.range;
  const std::string now = stopped_.at(spot.path).content.read(begin, end - begin);
  const std::string dull =
      (spot.was_written ? content_in(start_, spot.path) : Blob()).read(begin, end - begin);
  std::vector<uint64_t> telling;
  for (size_t i = 0; i < now.size(); ++i) {
    if (now[i] != dull[i]) telling.push_back(begin + i);
  }
  return telling.empty() || random.one_in(16) ? random.between(begin, end - 1)
                                              : random.pick(telling);
}

bool DamageDraws::is_read(const std::string& path, uint64_t offset) const {
  const auto found = reads_.find(path);
  return found != reads_.end() &&
         std::any_of(found->second.begin(), found->second.end(), [&](const ByteRange& range) {
           return range.begin <= offset && offset < range.end;
         });
}

CrashState DamageDraws::draw(uint64_t turn, Random& random) const {
  using enum Damage::Kind;
  // A flip is the likeliest to get past a check of a file's form.
  constexpr std::array kKinds{flip, flip, flip, flip, zero, garble, cut, unreadable};
  constexpr std::array<uint64_t, 2> kBlockBytes{512, 4096};
  const Spot& spot = random.pick(aims_[turn % aims_.size()]);
  const Node& file = stopped_.at(spot.path);
  const uint64_t at = telling_byte(spot, random);
  const uint64_t block = random.pick(kBlockBytes);
  Damage damage{random.pick(kKinds), spot.path, {at / block * block}};
  damage.range.end = std::min(damage.range.begin + block, file.content.size());
  if (damage.kind == cut)
    damage.range = {random.one_in(2) ? at : damage.range.begin, file.content.size()};
  Blob content = with_damage(file.content, damage, random);
  if (damage.kind == flip ||
      (damage.kind == unreadable ? !is_read(spot.path, at) : content == file.content)) {
    damage = {flip, spot.path, {at, at + 1}};
    content = with_damage(file.content, damage, random);
  }

  CrashState state{
      .crash = {.point = fmt::format("damage/{}", name_in(Damage::kKindNames, damage.kind)),
                .damage = damage},
      .files = stopped_};
  const std::string& first_name = file.first_name.empty() ? spot.path : file.first_name;
  for (auto& [path, node] : state.files) {
    if (path == first_name || node.first_name == first_name) node.content = content;
  }
  return state;
}

std::string describe(const Damage& damage) {
  const std::string file = printable(damage.path);
  const auto [begin, end] = damage.range;
  if (damage.kind == Damage::Kind::flip)
    return fmt::format("a bit of {} is flipped, in byte {}", file, begin);
  if (damage.kind == Damage::Kind::cut)
    return fmt::format("{} is cut from {} to {}", file, counted(end, "byte"), begin);
  return fmt::format("{} of {} at {} {}", counted(end - begin, "byte"), file, begin,
                     damage.kind == Damage::Kind::zero     ? "turn to zeros"
                     : damage.kind == Damage::Kind::garble ? "turn to noise"
                                                           : "cannot be read (EIO)");
}

std::optional<faults::Injection> failing_reads_of(const Crash& crash) {
  if (!crash.damage || crash.damage->kind != Damage::Kind::unreadable) return std::nullopt;
  return faults::Injection{
      .among = {{faults::CallKind::read, faults::glob_for(crash.damage->path)}},
      .bad_range = crash.damage->range};
}

Judgement held_to_detects(Judgement usual, const Damage& damage, bool is_claimed) {
  const Verdict failure = usual.verdict;
  const bool is_reported = usual.trouble == Judgement::Trouble::error && !usual.has_hung;
  const bool is_of_read = damage.kind == Damage::Kind::unreadable;
  usual.fate_of_damage = !failure.is_violation() ? "harmless"
                         : is_reported           ? "reported"
                                                 : "unnoticed";
  const std::string cause =
      fmt::format("{} after {} {}", harm_in(usual), is_of_read ? "a failed read of" : "damage to",
                  kind_of_file(damage.path));
  usual.verdict = {};
  if (!failure.is_violation() || is_reported || !(is_claimed || is_of_read)) return usual;
  usual.verdict = failure;
  usual.verdict.rule = Rule::detects;
  usual.verdict.cause = cause;
  return usual;
}

}  // namespace recount::torture
