#include "torture/targets/target.h"

#include "base/process.h"
#include "base/text.h"
#include "torture/targets/user_schema.h"

namespace recount::torture {
namespace {

struct Outcome {
  SetUp set_up;
  std::optional<Error::Kind> failure;
  std::string message;

  RECOUNT_FIELDS(set_up, failure, message)
};

}  // namespace

DefaultsFile Target::read_defaults(const std::string& /*path*/) const {
  fail(Error::Kind::input, "--defaults-file does not go with --target {}, which has no such file",
       settings_.target);
}

SetUp Target::set_up(const std::string& data, const std::vector<std::string>& tables) const {
  constexpr std::chrono::minutes kTimeout(2);
  make_directories(data);
  if (!traits().needs_install) return {};
  Child child([&](Channel& channel) {
    try {
      channel.send(encode(Outcome{install(data, tables)}));
    } catch (const Error& error) {
      channel.send(encode(Outcome{.failure = error.kind(), .message = error.what()}));
    }
  });
  // A user's dump takes as long as it takes.
  const std::optional<std::string> answer =
      child.channel().receive(settings_.schema.empty() ? TimeLimit::timeout(kTimeout) : kNever);
  if (interrupted()) throw Interrupted();
  Outcome outcome = answer ? decode<Outcome>(*answer)
                           : Outcome{.failure = Error::Kind::io, .message = "it did not finish"};
  if (!outcome.failure) return std::move(outcome.set_up);
  if (outcome.failure == Error::Kind::input) throw Error(Error::Kind::input, outcome.message);
  fail(Error::Kind::unjudged, "cannot set up {}: {}", traits().description, outcome.message);
}

SetUp Target::install(const std::string& data, const std::vector<std::string>& tables) const {
  initialise(data);
  SetUp result;
  const auto visit = [&](const std::function<void(Instance&, Session&)>& work) {
    const std::unique_ptr<Instance> instance = start({.data = data, .has_bugs = false});
    work(*instance, *instance->connect());
    instance->stop();
  };
  visit([&](Instance& instance, Session& session) {
    for (const std::string& statement : first_statements()) session.must(statement);
    for (const std::string& table : tables) session.must(basic_table(table));
    result.effective = ask_settings(session);
    result.notes = instance.review_settings();
    if (!settings_.schema.empty()) load_schema(session, settings_, result);
  });
  // A dump can change settings for good, and others only for itself.
  if (!settings_.schema.empty()) {
    visit([&](Instance& /*instance*/, Session& session) {
      result.effective = ask_settings(session);
      result.tables = find_user_tables(session, *traits().dialect, traits().inspector);
    });
  }
  return result;
}

}  // namespace recount::torture
