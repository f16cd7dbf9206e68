#include <gmock/gmock.h>

#include "base/text.h"
#include "torture/report/json.h"

namespace recount::torture {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

std::string conclusion_from(const std::string& members) {
  Summary summary;
  from_json_text(
      R"({"schema": 1, "target": "true", "crashes": 2, "verdicts": {"ok": 2})" + members + "}",
      "the summary", summary);
  const Conclusion conclusion = Conclusion::of(summary);
  std::string text = conclusion.outcome;
  for (const auto& [topic, sentences] : conclusion.parts)
    text += fmt::format("\n{}: {}", topic, join(sentences, " "));
  return text;
}

TEST(Conclusion, ASummaryWithoutCoverageIsNotSaidToHaveLeftAnythingOut) {
  EXPECT_THAT(conclusion_from(""), AllOf(HasSubstr("The promise held"), Not(HasSubstr("Limits")),
                                         Not(HasSubstr("Reuse"))));
}

TEST(Conclusion, ARunThatIsIncompleteDoesNotSayThatThePromiseHeld) {
  EXPECT_THAT(conclusion_from(R"(, "obstacle": "shard 2/2 is missing")"),
              AllOf(::testing::StartsWith("incomplete\n"), HasSubstr("There is no verdict"),
                    Not(HasSubstr("held"))));
}

}  // namespace

}  // namespace recount::torture
