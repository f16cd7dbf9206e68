#include "torture/report/results_folder.h"

#include <unistd.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/file.h"
#include "base/text.h"
#include "faults/tree/blob_file.h"
#include "torture/findings/explanation.h"
#include "torture/report/json.h"

namespace recount::torture {
namespace {

std::string summary_path(const std::string& folder) { return join_path(folder, "summary.json"); }
std::string states_path(const std::string& folder) { return join_path(folder, "states.bin"); }

struct Part {
  std::string folder;
  Summary summary;
};

std::string campaign_of(const Summary& summary) {
  std::string text = fmt::format("{} ({})", summary.target, join(summary.options, " "));
  if (summary.shard)
    text +=
        fmt::format(" with seed {} in {}", summary.seed, counted(summary.shard->count, "shard"));
  return text;
}

// What `options` lacks for a program. A summary of the first releases has neither.
bool is_judged_alike(const Summary& a, const Summary& b) {
  return (a.file_system.empty() || b.file_system.empty() || a.file_system == b.file_system) &&
         (!a.rules || !b.rules || a.rules == b.rules);
}

// "2, 5 to 9"
std::string ranges_of(const std::vector<uint64_t>& numbers) {
  std::vector<std::string> ranges;
  for (size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    ranges.push_back(last == first ? std::to_string(numbers[first])
                                   : fmt::format("{} to {}", numbers[first], numbers[last]));
  }
  return join(ranges, ", ");
}

class Merger {
 public:
  explicit Merger(BlankImage blank) : blank_(blank) {}

  void add(const std::string& path) {
    if (!is_directory(path)) return images_.push_back(path);
    if (has_summary(path)) return add_run(path);
    const size_t before = parts_.size();
    for (const std::string& name : list_directory(path)) {
      const std::string inner = join_path(path, name);
      if (has_summary(inner)) {
        add_run(inner);
      } else if (is_directory(inner)) {
        passed_over_.push_back(inner);
      }
    }
    if (parts_.size() == before) empty_folders_.push_back(path);
  }

  Summary merge() {
    // A task that was killed leaves such a folder, and its shard is then named as missing.
    const bool has_shards = !parts_.empty() && parts_.front().summary.shard;
    if (!has_shards && !empty_folders_.empty()) {
      fail(Error::Kind::input,
           "{} holds no summary.json; give a folder that --out has filled, or images",
           empty_folders_.front());
    }
    if (!parts_.empty()) merge_runs();
    if (has_shards) {
      name_missing_shards(parts_.front().summary.shard->count);
      settle_coverage();
    } else if (!passed_over_.empty()) {
      whole_.warn(
          fmt::format("No summary.json is in {}. If a run was killed there, this report lacks it.",
                      printable(join(passed_over_, ", "))));
    }
    for (Finding& finding : whole_.findings) {
      if (!finding.known) explain_again(finding);
    }
    for (const std::string& path : images_) add_image(path);
    return std::move(whole_);
  }

 private:
  void add_run(const std::string& folder) {
    const Summary summary = load_summary(folder);
    const auto [earlier, is_new] =
        folders_.try_emplace({summary.seed, summary.shard.value_or(Shard()).index}, folder);
    if (!parts_.empty() && campaign_of(summary) != campaign_of(parts_.front().summary)) {
      fail(Error::Kind::input, "{} and {} are not of one campaign: the first is {}, the second {}",
           parts_.front().folder, folder, campaign_of(parts_.front().summary),
           campaign_of(summary));
    }
    if (!parts_.empty() && !is_judged_alike(summary, parts_.front().summary)) {
      fail(Error::Kind::input,
           "{} and {} are not of one campaign: their disk models or their rules differ",
           parts_.front().folder, folder);
    }
    if (!is_new) {
      fail(Error::Kind::input, "{} and {} are the same {}, which would count twice",
           earlier->second, folder, summary.shard ? "shard, " + summary.shard->name() : "run");
    }
    parts_.push_back({folder, summary});
  }

  void merge_runs() {
    whole_ = parts_.front().summary;
    whole_.shard.reset();
    if (parts_.size() == 1) return;
    if (!parts_.front().summary.shard) whole_.statements.reset();
    for (auto part = parts_.begin() + 1; part != parts_.end(); ++part) {
      Summary& summary = part->summary;
      std::vector<std::string> not_met;
      std::set_intersection(whole_.known_not_met.begin(), whole_.known_not_met.end(),
                            summary.known_not_met.begin(), summary.known_not_met.end(),
                            std::back_inserter(not_met));
      whole_.set_known_not_met(std::move(not_met));
      summary.set_known_not_met({});
      whole_.merge(summary);
      if (whole_.statements) add_statements(*part);
      whole_.add_remarks(summary.notes, summary.caveats);
      whole_.seconds += summary.seconds;
      whole_.states += summary.states;
      whole_.interrupted |= summary.interrupted;
      if (!whole_.obstacle) whole_.obstacle = summary.obstacle;
    }
    std::erase_if(whole_.unreached,
                  [&](const std::string& point) { return whole_.points.contains(point); });
    count_states_once();
  }

  void add_statements(const Part& part) {
    const std::vector<StatementCounts> rows =
        part.summary.statements.value_or(std::vector<StatementCounts>());
    const auto is_same = [](const auto& a, const auto& b) { return a.sql == b.sql; };
    std::vector<StatementCounts>& sums = *whole_.statements;
    if (!std::equal(rows.begin(), rows.end(), sums.begin(), sums.end(), is_same)) {
      fail(Error::Kind::input, "{} and {} are not of one campaign: their scripts differ",
           parts_.front().folder, part.folder);
    }
    for (size_t i = 0; i < rows.size(); ++i) sums[i].add(rows[i]);
  }

  // Shards of different recordings may overlap, and leave gaps.
  void settle_coverage() {
    const Shard& first = *parts_.front().summary.shard;
    bool are_alike = true;
    whole_.exhaustive = whole_.missing_shards->empty();
    for (const Part& part : parts_) {
      are_alike &= part.summary.shard->digest == first.digest;
      whole_.exhaustive &= are_alike && part.summary.shard->exhaustive.value_or(false);
    }
    if (!are_alike) {
      whole_.notes.emplace_back(
          "The shards have recorded different runs, so together they may have missed states that "
          "one whole run would try.");
    }
    whole_.drop_empty_statements();
  }

  // Without their hashes, states that two runs share stay counted twice.
  void count_states_once() {
    whole_.states_estimated = true;
    StateCounter all;
    for (const Part& part : parts_) {
      const std::optional<StateCounter> states =
          part.summary.shard ? load_states(part.folder) : std::nullopt;
      if (!states) return;
      all.add(*states);
    }
    whole_.count_states(all, whole_.crashes);
  }

  void name_missing_shards(uint64_t count) {
    std::vector<std::string> complaints;
    std::set<uint64_t> present;
    std::vector<uint64_t> missing;
    for (const auto& [folder, summary] : parts_) {
      present.insert(summary.shard->index);
      if (!summary.interrupted && !summary.obstacle) continue;
      missing.push_back(summary.shard->index);
      complaints.push_back(fmt::format("shard {} in {} did not finish: {}", summary.shard->name(),
                                       folder, summary.obstacle.value_or("it was interrupted")));
    }
    std::vector<uint64_t> absent;
    for (uint64_t index = 1; index <= count; ++index) {
      if (!present.contains(index)) absent.push_back(index);
    }
    if (absent.size() == 1)
      complaints.push_back(fmt::format("shard {} is missing", Shard{absent[0], count}.name()));
    if (absent.size() > 1)
      complaints.push_back(fmt::format("shards {} of {} are missing", ranges_of(absent), count));

    missing.insert(missing.end(), absent.begin(), absent.end());
    std::sort(missing.begin(), missing.end());
    whole_.missing_shards = missing;
    if (!complaints.empty()) whole_.obstacle = join(complaints, "; ");
  }

  // The replay command has to name the image where it is now.
  void explain_again(Finding& finding) {
    try {
      finding.explanation =
          explain(*load_image(finding.image, blank_), finding.image, finding.symptoms);
    } catch (const Error& error) {
      whole_.notes.push_back(
          fmt::format("A finding of {} has no image: {}.", name_of(finding.rule), error.what()));
      finding.image.clear();
    }
  }

  // Each image that is named gets a finding of its own.
  void add_image(const std::string& path) {
    const Polymorphic<Image> image = load_image(path, blank_);
    if (whole_.crashes == 0) whole_ = {Tested{.seed = image->seed, .options = image->flags()}};
    ++whole_.states;
    whole_.count_image(*image, path);
  }

  const BlankImage blank_;
  std::vector<Part> parts_;
  std::map<std::pair<uint64_t, uint64_t>, std::string> folders_;  // by seed and shard
  std::vector<std::string> empty_folders_;
  std::vector<std::string> passed_over_;  // beside folders of results
  std::vector<std::string> images_;
  Summary whole_;
};

}  // namespace

void save_summary(const std::string& folder, const Summary& summary, const StateCounter& states) {
  forget_summary(folder);  // the program may have written a file of that name since
  if (summary.shard) stage_blob(states_path(folder), Blob(with_checksum(encode(states))));
  stage_blob(summary_path(folder), Blob(to_json_text(summary)));
}

void forget_summary(const std::string& folder) {
  const std::string summary = summary_path(folder);
  const std::string states = states_path(folder);
  const auto refuse = [](const std::string& path) {
    fail(Error::Kind::input, "--out: {} was not written by recount; choose another folder", path);
  };
  // Every release has begun its summary so.
  if (exists(summary) &&
      !matches_glob("{\n  \"schema\": [0-9],\n  \"seed\": *", read_file(summary)))
    refuse(summary);
  if (exists(states) && !verified(read_file(states))) refuse(states);
  for (const std::string& path : {summary, states}) ::unlink(path.c_str());
}

bool has_summary(const std::string& folder) { return exists(summary_path(folder)); }

Summary load_summary(const std::string& folder) {
  const std::string path = summary_path(folder);
  Summary summary;
  from_json_text(read_file(path), path, summary);
  const Shard shard = summary.shard.value_or(Shard());
  if (!shard.is_valid()) fail(Error::Kind::input, "{}: there is no shard {}", path, shard.name());
  for (Finding& finding : summary.findings) {
    if (finding.fingerprint.empty()) {  // it is from an earlier release
      finding.fingerprint =
          Cause::of({finding.verdict, finding.rule}, finding.cause.value_or("")).fingerprint;
      finding.title = finding.message;
    }
    if (finding.image.empty()) continue;
    finding.image = join_path(folder, finding.image.substr(finding.image.rfind('/') + 1));
  }
  return summary;
}

std::optional<StateCounter> load_states(const std::string& folder) {
  const std::string path = states_path(folder);
  if (!exists(path)) return std::nullopt;
  const std::string bytes = read_file(path);
  const std::optional<std::string_view> body = verified(bytes);
  if (!body) fail(Error::Kind::damage, "{} is damaged: wrong checksum", path);
  return decode<StateCounter>(*body);
}

Summary merge_results(const std::vector<std::string>& paths, BlankImage blank) {
  Merger merger(blank);
  for (const std::string& path : paths) merger.add(path);
  return merger.merge();
}

}  // namespace recount::torture
