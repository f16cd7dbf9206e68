// The built-in engine, in the process that starts it.

#include <array>

#include "base/text.h"
#include "engine/engine.h"
#include "engine/sql/connection.h"
#include "faults/points/bugs.h"
#include "recovery/describer.h"
#include "torture/sql/targets/documented_policy.h"
#include "torture/sql/targets/event_handler.h"
#include "torture/sql/targets/mysql_dialect.h"
#include "torture/sql/targets/target.h"

namespace recount::torture {
namespace {

using Protects = Promise::Protects;

class EngineSession final : public Session {
 public:
  explicit EngineSession(engine::Engine& engine) : connection_(engine) {}
  sql::Reply execute(const std::string& statement) override {
    return connection_.execute(statement);
  }

 private:
  sql::Connection connection_;
};

class EngineDialect final : public MySqlDialect {
 public:
  Vocabulary vocabulary() const override { return {.mysql_rows = true, .whole_engine = true}; }

  // The hint is always heeded, and the primary key is where the rows are.
  std::optional<std::string> select_through(const sql::TableName& table,
                                            const TableShape::Key& key) const override {
    if (key.name == "PRIMARY") return std::nullopt;
    return fmt::format("SELECT * FROM {} FORCE INDEX ({})", full_name(table), quote(key.name));
  }
};

class EngineInstance final : public Instance {
 public:
  EngineInstance(const std::string& data, const engine::Options& options)
      : engine_(data, options) {}
  std::unique_ptr<Session> connect() override { return std::make_unique<EngineSession>(engine_); }
  void stop() override { engine_.close(); }

 private:
  engine::Engine engine_;
};

// Its dump is like mysqldump's: each table's CREATE, which has the counter, and then its rows.
class EngineEvents final : public EventHandler {
 public:
  using EventHandler::EventHandler;

  void prepare(EventKind event, SettingValues& values) const override {
    if (event != EventKind::restore) EventHandler::prepare(event, values);
  }

  void dump(Instance& source, const std::string& /*data*/, const std::string& file) const override {
    const std::unique_ptr<Session> session = source.connect();
    std::string text = "SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO';\n";
    for (const std::string& table : dialect_.tables(*session, "")) text += dump_of(*session, table);
    write_file(file, text);
  }

 private:
  std::string dump_of(Session& session, const std::string& table) const {
    const std::string name = dialect_.quote(table);
    const sql::Reply all = session.execute("SELECT * FROM " + name);
    std::string text = dialect_.constraints(session, {table}) + ";\n";
    if (all.error == static_cast<uint32_t>(engine::Code::tablespace_discarded))
      return text + fmt::format("ALTER TABLE {} DISCARD TABLESPACE;\n", name);
    if (!all.ok()) fail_statement("a dump of " + name, all);
    text += "BEGIN;\n";
    for (const std::vector<sql::Cell>& row : all.rows) {
      std::vector<std::string> values;
      values.reserve(row.size());
      for (const sql::Cell& cell : row)
        values.push_back(cell ? quote_text(*cell, Grammar::mysql) : "NULL");
      text += fmt::format("INSERT INTO {} VALUES ({});\n", name, join(values, ", "));
    }
    return text + "COMMIT;\n";
  }

  const EngineDialect dialect_{};
};

Strength commit_strength(engine::FlushAtCommit flush) {
  if (flush == engine::FlushAtCommit::sync) return Strength::power;
  return flush == engine::FlushAtCommit::write ? Strength::kill : Strength::none;
}

std::string describe_window(const engine::Options& options, const Promise& promise) {
  std::string window(documented_policy(options.policy).window);
  if (promise.protects != Protects::with_barriers || promise.commit == Strength::power)
    return window;
  return fmt::format("{} {} commit does not count, because of --flush-at-commit {}.", window,
                     promise.commit == Strength::kill ? "Against power loss a" : "A",
                     static_cast<int>(options.flush_at_commit));
}

std::optional<std::string> describe_write(const faults::Operation& write,
                                          recovery::Describer& describer) {
  const std::optional<uint64_t> segment = redo::parse_segment_name(split(write.path, '/').back());
  if (!segment) return std::nullopt;
  const std::string file = std::string(write.offset, '\0') + write.data.str();
  std::vector<std::string> blocks;
  uint64_t offset = write.offset;
  while (const std::optional<redo::Block> block = redo::decode_block(file, *segment, offset)) {
    blocks.push_back(
        fmt::format("position {}: {}", block->lsn.value, describer.describe_all(block->payload)));
    offset += block->size_bytes();
  }
  return blocks.empty() ? std::nullopt : std::optional(abridged(join(blocks, ". "), 400));
}

class EngineTarget final : public Target {
 public:
  explicit EngineTarget(const Settings& settings) : Target(settings) {
    settings.engine.resolved();
    for (const std::string& bug : settings.bugs) find_named("bug", bug, faults::all_bugs());
  }

  Traits traits() const override {
    const engine::Options options = settings().engine.resolved();
    return {.description =
                fmt::format("policy {} on {}, lock mode {}, flush at commit {}", options.policy,
                            options.dictionary, static_cast<int>(*options.lock_mode),
                            static_cast<int>(options.flush_at_commit)),
            .window = describe_window(options, promise()),
            .dialect = &dialect_,
            .needs_install = !settings().schema.empty()};
  }

  Promise promise_under(const SettingValues& /*values*/) const override {
    const engine::Options options = settings().engine.resolved();
    Promise promise{.commit = commit_strength(options.flush_at_commit),
                    .consecutive = options.lock_mode != engine::LockMode::interleaved,
                    .copies_counters = false};
    documented_policy(options.policy).adjust(promise, *options.interval);
    if (settings().threads > 1) promise.barrier_points.clear();
    return promise;
  }

  bool claims_to_notice(const Damage& /*damage*/) const override { return true; }

  std::unique_ptr<Instance> start(const Launch& launch) const override {
    for (const std::string& bug : settings().bugs) {
      if (launch.has_bugs) plant(find_named("bug", bug, faults::all_bugs()).bug);
    }
    engine::Options options = settings().engine;
    if (launch.log_sizes) launch.log_sizes->put_into(options);
    return std::make_unique<EngineInstance>(launch.data, options);
  }

  std::unique_ptr<EventHandler> event_handler() const override {
    return std::make_unique<EngineEvents>(*this);
  }

  WriteDescriber write_describer() const override {
    return [describer = recovery::Describer()](const faults::Operation& write) mutable {
      return describe_write(write, describer);
    };
  }

  std::string file_to_blame(const std::string& data) const override {
    const auto identity = recovery::DataDirectory::read_identity(data);
    if (!identity) return data;
    return dictionary::find_backend(identity->dictionary)
        .file_to_blame(recovery::DataDirectory::dictionary_path(data));
  }

  std::string locate_counter(const std::string& data, const std::string& table) const override {
    using recovery::DataDirectory;
    const auto identity = DataDirectory::read_identity(data);
    if (!identity || !engine::find_policy(identity->policy).logs_counters) return "";
    const dictionary::Dictionary stored(dictionary::find_backend(identity->dictionary),
                                        DataDirectory::dictionary_path(data),
                                        dictionary::Access::read);
    recovery::State state{.catalog = stored.catalog()};
    redo::read_log(
        DataDirectory::redo_path(data), stored.position(),
        [&](const redo::Block& block, const redo::Place& /*place*/) { state.apply(block); });
    for (const auto& [id, found] : state.catalog.tables) {
      if (found.definition.name != table) continue;
      const auto before = stored.catalog().tables.find(id);
      const bool in_dictionary = before != stored.catalog().tables.end();
      const bool in_redo = !in_dictionary || before->second.counter != found.counter;
      return fmt::format("dictionary {}, redo {}",
                         in_dictionary ? std::to_string(before->second.counter.value) : "none",
                         in_redo ? std::to_string(found.counter.value) : "none");
    }
    return "";
  }

 private:
  const EngineDialect dialect_{};
};

}  // namespace

TargetKind engine_kind() {
  return {.make = construct<EngineTarget>,
          .is_built_in = true,
          .usual_file_system = faults::FileSystem::posix};
}

}  // namespace recount::torture
