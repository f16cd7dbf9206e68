#include "torture/sql/search/random_search.h"

#include <algorithm>

#include "base/text.h"
#include "torture/sql/run/script_runner.h"
#include "torture/sql/targets/installation.h"

namespace recount::torture {
namespace {

SchemaFit fit_schema(const Harness& harness, CampaignResult& result) {
  const Settings& settings = harness.settings();
  ScriptRunner runner(settings, "", false);
  SchemaFit schema = SchemaFit::find(
      settings.installation->tables, harness.traits().dialect->vocabulary(),
      [&](const std::string& statement) { return runner.execute({.text = statement}); });
  runner.finish();
  result.extent.add_remarks(schema.notes, {});
  const size_t all = settings.installation->tables.size();
  const size_t skipped = result.tally.coverage.tables_skipped = all - schema.tables.size();
  if (skipped > 0) {
    result.extent.caveats.push_back(fmt::format(
        "It skipped {} of {}, for which no row could be made.", skipped, counted(all, "table")));
  }
  if (schema.tables.empty())
    fail(Error::Kind::unjudged, "{} has no table that a row could be made for",
         join(settings.schema_files(), " with "));
  return schema;
}

}  // namespace

void RandomSearch::prepare(Deadline /*deadline*/, CampaignResult& result) {
  result = campaign_.first_result();
  try {
    Harness harness(campaign_.settings);
    cost_ = harness.traits().recovery_cost;
    std::optional<SchemaFit> schema;
    if (!campaign_.settings.schema.empty()) schema = fit_schema(harness, result);
    const bool kills_inside =
        campaign_.kills && campaign_.point_glob.empty() && harness.can_kill_inside();
    start_ = {harness.first_timeline(campaign_.power || campaign_.errors || kills_inside),
              kills_inside, std::move(schema)};
    if (const auto failure = harness.take_unconfirmed()) result.tally.count_unconfirmed(*failure);
  } catch (const Error& error) {
    result.extent.obstacle = error.what();
  }
}

std::optional<Batch> RandomSearch::plan_batch() {
  const uint64_t left = campaign_.crashes.value_or(UINT64_MAX) - planned_crashes_;
  if (!start_ || left == 0) return std::nullopt;
  Batch batch{std::min(left, RandomBudget::of_batch(planned_batches_++, campaign_, cost_).crashes)};
  planned_crashes_ += batch.crashes;
  return batch;
}

void RandomSearch::run(const Batch& batch, Subject& subject, Collector& collector) {
  run_random_batch(campaign_, *start_, batch.index, as<SqlSubject>(subject).harness(), collector);
}

void RandomSearch::conclude(bool /*has_run_all*/, CampaignResult& result) const {
  for (const std::string& point : campaign_.points()) {
    if (campaign_.kills && !result.tally.points.contains(point))
      result.extent.unreached.push_back(point);
  }
}

}  // namespace recount::torture
