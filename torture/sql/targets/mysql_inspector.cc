// Reads what MariaDB or MySQL holds, mostly from SHOW CREATE TABLE: the engine of each table, what
// that engine promises, and the counter.

#include <algorithm>

#include "base/text.h"
#include "torture/sql/targets/mysql_dialect.h"

namespace recount::torture {
namespace {

using Source = TableShape::Counter::Source;

constexpr std::string_view kOfUsers =
    "NOT IN ('mysql', 'information_schema', 'performance_schema', 'sys')";

void roll_back_prepared(Session& session) {
  enum { kFormat, kFirstPartBytes, kSecondPartBytes, kBothParts };
  for (const auto& row : session.execute("XA RECOVER").rows) {
    std::string digits;
    for (const char byte : row.at(kBothParts).value_or(""))
      digits += fmt::format("{:02x}", static_cast<uint8_t>(byte));
    const size_t split = std::min<size_t>(
        2 * parse_unsigned(row[kFirstPartBytes].value_or("")).value_or(0), digits.size());
    session.execute(fmt::format("XA ROLLBACK x'{}', x'{}', {}", digits.substr(0, split),
                                digits.substr(split),
                                parse_unsigned(row[kFormat].value_or("")).value_or(1)));
  }
}

class MySqlInspector final : public Inspector {
 public:
  MySqlInspector(std::string home, MySqlTraits server)
      : Inspector(std::move(home)), server_(std::move(server)) {}

  // A second is the shortest wait that MySQL has.
  void prepare(Session& session) const override {
    session.wish("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    wish_for(session, {"autocommit = 1", "sql_mode = 'NO_AUTO_VALUE_ON_ZERO'",
                       "time_zone = '+00:00'", "sql_safe_updates = 0",
                       server_.is_mariadb ? "lock_wait_timeout = 0" : "lock_wait_timeout = 1"});
  }

  void borrow(Session& session, const std::function<void()>& reads) const override {
    std::vector<std::string> own;
    for (const char* name :
         {"time_zone", "sql_mode", "character_set_results", "character_set_client"}) {
      const sql::Cell value = session.must(fmt::format("SELECT @@{}", name)).rows.at(0).at(0);
      own.push_back(
          fmt::format("{} = {}", name, value ? quote_text(*value, Grammar::mysql) : "NULL"));
    }
    session.must(
        "SET time_zone = '+00:00', sql_mode = '', character_set_results = utf8mb4, "
        "character_set_client = utf8mb4");
    reads();
    session.must("SET " + join(own, ", "));
  }

  std::vector<Relation> list(Session& session) const override {
    std::vector<Relation> relations;
    for (const std::string& database :
         session.first_column(fmt::format("SHOW DATABASES WHERE `Database` {}", kOfUsers))) {
      for (const auto& row :
           session.must("SHOW FULL TABLES FROM " + dialect_.quote(database)).rows) {
        if (row.at(1) != "VIEW" && row[1] != "TEMPORARY TABLE")
          relations.push_back({{row[0].value_or(""), database}, row[1] == "SEQUENCE"});
      }
    }
    return relations;
  }

  std::vector<std::string> read_uncommitted(Session& session,
                                            const std::string& query) const override {
    // Without SESSION it would be kept for the next transaction if this table took part in none.
    if (!session.wish("SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED")) return {};
    const sql::Reply reply = session.execute(query);
    session.wish("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    return first_column_of(reply);
  }

  std::string hash_of(const std::vector<std::string>& columns) const override {
    std::vector<std::string> parts;
    parts.reserve(columns.size());
    for (const std::string& column : columns)
      parts.push_back(fmt::format("IFNULL(CAST({} AS BINARY), x'ff00')", column));
    return fmt::format("CRC32(CONCAT_WS(x'fe00', {}))", join(parts, ", "));
  }

  bool has_side_effects(Session& session) const override {
    for (const auto& [view, column] :
         {std::pair("TRIGGERS", "TRIGGER_SCHEMA"),
          std::pair("REFERENTIAL_CONSTRAINTS", "CONSTRAINT_SCHEMA"),
          std::pair("ROUTINES", "ROUTINE_SCHEMA"), std::pair("VIEWS", "TABLE_SCHEMA")}) {
      if (!session
               .execute(fmt::format("SELECT 1 FROM information_schema.{} WHERE {} {} LIMIT 1", view,
                                    column, kOfUsers))
               .rows.empty())
        return true;
    }
    return false;
  }

  // MariaDB's manual calls these crash-safe, but atomic only for each table.
  Atomicity atomicity_of(const Words& ddl) const override {
    if (!server_.has_atomic_ddl) return Atomicity::unsafe;
    const bool drops_several =
        ddl.front().is("DROP") && (has_phrase(ddl, {","}) || has_phrase(ddl, {"DATABASE"}));
    return server_.is_mariadb && (drops_several || has_phrase(ddl, {"OR", "REPLACE"}))
               ? Atomicity::by_table
               : Atomicity::whole;
  }

  void disarm(Session& session) const override {
    wait_for_rollbacks(session);
    wish_for(session, {"foreign_key_checks = 0", "sort_buffer_size = 67108864", "sql_log_bin = 0"});
    if (server_.is_mariadb) wish_for(session, {"check_constraint_checks = 0"});
    roll_back_prepared(session);
    for (const auto& row :
         session
             .execute(
                 fmt::format("SELECT TRIGGER_NAME, TRIGGER_SCHEMA FROM information_schema.TRIGGERS "
                             "WHERE TRIGGER_SCHEMA {}",
                             kOfUsers))
             .rows)
      session.must("DROP TRIGGER " +
                   dialect_.full_name({row.at(0).value_or(""), row.at(1).value_or("")}));
  }

  std::optional<uint64_t> take_value(Session& session, const sql::TableName& name,
                                     const TableShape& shape, bool may_empty_it) const override {
    const std::string table = dialect_.full_name(name);
    if (shape.counter.source == Source::sequence)
      return session.number("SELECT NEXT VALUE FOR " + table);
    // A row of defaults may be the duplicate of another. With a WHERE, no engine resets its
    // counter.
    sql::Reply reply;
    if (may_empty_it)
      reply = session.execute(fmt::format("DELETE FROM {} WHERE RAND() < 2", table));
    if (reply.ok()) reply = session.execute(fmt::format("INSERT INTO {} () VALUES ()", table));
    if (storage_has_failed(reply)) fail_statement("a write to " + table, reply);
    return reply.ok() ? std::optional(reply.insert_id) : std::nullopt;
  }

 private:
  TableShape define_table(Session& session, const sql::TableName& name) const override {
    const Options options = options_of(session, name);
    std::optional<TableShape> found = dialect_.describe(session, name);
    if (!found) fail(Error::Kind::io, "the server does not show its columns");
    TableShape& shape = *found;
    shape.storage = storage_of(options);
    shape.options = join(split(options.text, '\n'), " ");
    const bool is_partitioned =
        has_phrase(words_of(options.text, Grammar::mysql), {"PARTITION", "BY"});
    shape.sort =
        fmt::format("a {}table in {}", is_partitioned ? "partitioned " : "", options.engine);

    // MyISAM numbers the rows of each group by themselves if the id starts no key.
    const std::optional<size_t> id = shape.id_position();
    const auto starts_with_id = [&](const TableShape::Key& key) {
      return shape.find(key.columns.front()) == id;
    };
    if (id && std::any_of(shape.keys.begin(), shape.keys.end(), starts_with_id)) {
      shape.counter = {.slack = server_.is_mariadb ? 1U : 0U, .maximum = shape.id_maximum()};
    } else {
      shape.counter.source = Source::none;
      if (!id) find_sequence(shape);
    }
    return std::move(shape);
  }

  TableShape define_sequence(Session& session, const sql::TableName& name) const override {
    TableShape shape = shape_of_sequence(
        session.one_row("SELECT increment, cache_size, maximum_value, cycle_option FROM " +
                        dialect_.full_name(name)));
    if (options_of(session, name).engine != "InnoDB") shape.storage = Storage::unpromised;
    return shape;
  }

  std::optional<uint64_t> read_counter(Session& session, const sql::TableName& name,
                                       const TableShape& shape) const override {
    if (shape.counter.source == Source::table) return options_of(session, name).next;
    return session.number("SELECT next_not_cached_value FROM " + dialect_.full_name(name));
  }

  struct Options {
    std::string text;  // all that follows the columns and keys, but the counter
    std::string engine;
    uint64_t next = 1;
  };

  Options options_of(Session& session, const sql::TableName& name) const {
    constexpr std::string_view kEngine = "\n) ENGINE=";
    constexpr std::string_view kCounter = " AUTO_INCREMENT=";
    const std::string create = dialect_.constraints(session, name);
    const size_t start = create.find(kEngine);
    if (start == std::string::npos) fail(Error::Kind::io, "SHOW CREATE TABLE gives no engine");
    Options options{.text = create.substr(start + kEngine.size())};
    options.engine = options.text.substr(0, options.text.find_first_of(" \n"));
    if (options.text.compare(options.engine.size(), kCounter.size(), kCounter) == 0) {
      const size_t digits = options.engine.size() + kCounter.size();
      const size_t end =
          std::min(options.text.find_first_not_of("0123456789", digits), options.text.size());
      options.next = parse_unsigned(options.text.substr(digits, end - digits)).value_or(UINT64_MAX);
      options.text.erase(options.engine.size(), end - options.engine.size());
    }
    return options;
  }

  Storage storage_of(const Options& options) const {
    const Words words = words_of(options.text, Grammar::mysql);
    if (options.engine == "InnoDB" || to_lower(options.engine) == server_.other_engine)
      return Storage::logged;
    if (options.engine == "MEMORY") return Storage::memory;
    if (server_.delays_key_writes || has_phrase(words, {"DELAY_KEY_WRITE"}))
      return Storage::unpromised;
    if (options.engine == "MyISAM") return Storage::unsynced;
    if (options.engine != "Aria" || has_phrase(words, {"TRANSACTIONAL", "=", "0"}) ||
        has_phrase(words, {"ROW_FORMAT", "=", "FIXED"}) ||
        has_phrase(words, {"ROW_FORMAT", "=", "DYNAMIC"}))
      return Storage::unpromised;
    return server_.syncs_aria_log ? Storage::own_log : Storage::unsynced;
  }

  // MariaDB shows such a default as nextval(`database`.`name`).
  void find_sequence(TableShape& shape) const {
    for (TableShape::Column& column : shape.columns) {
      const std::string default_text = column.default_text.value_or("");
      const Words words = words_of(default_text, Grammar::mysql);
      if (words.size() != 6 || !words[0].is("nextval")) continue;
      column.is_id = true;
      shape.counter.sequence = label({words[4].unquoted(), words[2].unquoted()});
      return;
    }
  }

  const MySqlTraits server_;
  const MySqlDialect dialect_{};
};

}  // namespace

std::unique_ptr<Inspector> mysql_inspector(std::string home, const MySqlTraits& server) {
  return std::make_unique<MySqlInspector>(std::move(home), server);
}

}  // namespace recount::torture
