// The engine's schema changes in PostgreSQL's SQL, and what that has beyond them: sequences and
// identity columns, partitions, unlogged tables, VACUUM, and DDL inside transactions.

#include <array>

#include "base/text.h"
#include "torture/sql/workload/table_changes.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

const std::vector<const char*>& postgres_types() {
  static const std::vector<const char*> types{
      "bigint", "smallint", "numeric(38,4)", "real",      "varchar(40)", "char(20)",
      "text",   "bytea",    "date",          "timestamp", "jsonb",       "boolean"};
  return types;
}

class PostgresChanges final : public TableChanges {
 public:
  explicit PostgresChanges(Sketch& sketch) : TableChanges(sketch) {
    offer(3, [this] { change_column(postgres_types()); });
    offer(2, [this] {
      add_index(random_.one_in(3),
                !sketch_.is_in_transaction() && random_.one_in(3) ? "CONCURRENTLY " : "");
    });
    offer(1, [this] { drop_index(); });
    offer(2, [this] {
      alter(fmt::format("ALTER COLUMN id TYPE {}", to_upper(id().type = draw_id_type())));
    });
    offer(5, [this] { change_sequence(); });
    offer(3, [this] { maintain(); });
    offer(2, [this] { alter(random_.one_in(2) ? "SET LOGGED" : "SET UNLOGGED"); });
    offer(2, [this] { change_partitions(); });
    offer(2, [this] {
      sketch_.add_on_table(random_.one_in(2) ? "TRUNCATE {0}" : "TRUNCATE {0} RESTART IDENTITY");
    });
    offer(1, [this] { drop(); });
    offer(1, [this] { rename(); });
    offer(1, [this] { lose_and_regain_id(); });
    offer(1, [this] { copy_table(); });
  }

  void draw_one() override {
    if (!random_.one_in(4)) return TableChanges::draw_one();
    const std::map<std::string, SketchedTable> before = sketch_.tables;
    const std::string name = sketch_.name;
    sketch_.begin();
    for (uint64_t left = random_.between(1, 3); left > 0; --left) TableChanges::draw_one();
    if (!random_.one_in(3)) return sketch_.commit();
    sketch_.roll_back();
    sketch_.tables = before;
    sketch_.name = name;
  }

  void create() override {
    SketchedTable& made = sketch_.tables[sketch_.name] = {draw_columns(postgres_types())};
    id().type = draw_id_type();
    const bool is_partitioned = random_.one_in(4);
    const std::string definitions =
        definitions_of(made.shape, draw_id() + (random_.one_in(6) ? "" : " PRIMARY KEY"));
    sketch_.add_on_table("CREATE {1}TABLE {0} ({2}){3}",
                         !is_partitioned && random_.one_in(5) ? "UNLOGGED " : "", definitions,
                         is_partitioned ? " PARTITION BY RANGE (id)" : "");
    if (!is_partitioned) return random_.one_in(2) ? add_index(true) : void();
    const std::string bound = std::to_string(made.next + random_.between(1, 6));
    add_partition("MINVALUE", bound);
    add_partition(bound, "MAXVALUE");
  }

  void use_sequence() override {
    sketch_.add(fmt::format("SELECT nextval({})", sequence_as_text()));
  }

 private:
  TableShape& shape() { return sketch_.table().shape; }
  TableShape::Column& id() { return shape().columns.at(shape().find("id").value_or(0)); }
  std::string sequence() { return sketch_.written(shape().counter.sequence); }
  std::string sequence_as_text() { return quote_text(sequence(), Grammar::postgres); }

  std::string draw_id_type() {
    constexpr std::array kTypes{"smallint", "integer", "integer", "bigint", "bigint"};
    return random_.pick(kTypes);
  }

  std::string sequence_options() {
    constexpr std::array kCaches{1, 1, 1, 3, 20, 50};
    const uint64_t start = sketch_.table().next = first_id(*id().maximum());
    const int cache = random_.pick(kCaches);
    return fmt::format("START WITH {} CACHE {}{}", start, cache,
                       random_.one_in(4) ? " INCREMENT BY 7" : "");
  }

  std::string identity() {
    shape().counter.sequence = sketch_.fresh_name('s');
    const char* when = random_.one_in(2) ? "ALWAYS" : "BY DEFAULT";
    return fmt::format("GENERATED {} AS IDENTITY (SEQUENCE NAME {} {})", when, sequence(),
                       sequence_options());
  }

  // An identity column, a sequence of its own, or that of another table.
  std::string draw_id() {
    const std::string type = to_upper(id().type);
    if (random_.one_in(2)) return type + " " + identity();
    const std::string others = random_.pick(sketch_.tables).second.shape.counter.sequence;
    if (others.starts_with('q') && random_.one_in(2)) {
      shape().counter.sequence = others;
    } else {
      shape().counter.sequence = sketch_.fresh_name('q');
      sketch_.add(fmt::format("CREATE SEQUENCE {} AS {} {}", sequence(), type, sequence_options()));
    }
    return fmt::format("{} NOT NULL DEFAULT nextval({})", type, sequence_as_text());
  }

  void change_sequence() {
    const uint64_t value = random_.one_in(4) ? 1 : sketch_.higher_id();
    if (value == 1) sketch_.add_on_table("DELETE FROM {0}");
    const std::array statements{
        fmt::format("SELECT setval({}, {})", sequence_as_text(), value),
        fmt::format("SELECT setval({}, {}, FALSE)", sequence_as_text(), value),
        fmt::format("ALTER SEQUENCE {} RESTART WITH {}", sequence(), value),
        fmt::format("ALTER SEQUENCE {} CACHE {}", sequence(), 1 + value % 9),
        fmt::format("ALTER SEQUENCE {} INCREMENT BY {}", sequence(), 1 + value % 4)};
    sketch_.add(random_.pick(statements));
  }

  // No VACUUM runs inside a transaction.
  void maintain() {
    constexpr std::array kStatements{"VACUUM {0}", "VACUUM FULL {0}", "VACUUM FREEZE {0}",
                                     "REINDEX TABLE {0}"};
    sketch_.add_on_table(sketch_.is_in_transaction() ? "ANALYZE {0}" : random_.pick(kStatements));
  }

  // The sketch keeps the partitions in the shape's options, as the catalog does.
  void add_partition(const std::string& from, const std::string& to) {
    const std::string name = sketch_.fresh_name('p');
    const std::string bounds = fmt::format("FOR VALUES FROM ({}) TO ({})", from, to);
    sketch_.add_on_table("CREATE TABLE {1} PARTITION OF {0} {2}", name, bounds);
    shape().options += fmt::format(" {} {}", name, bounds);
  }

  void change_partitions() {
    const std::string options = shape().options;
    const Words words = words_of(options, Grammar::postgres);
    std::vector<size_t> starts;
    constexpr size_t kWordsOfOne = 11;  // p1 FOR VALUES FROM ( a ) TO ( b )
    for (size_t i = 0; i + kWordsOfOne <= words.size(); ++i) {
      if (words[i + 1].is("FOR")) starts.push_back(i);
    }
    if (starts.empty()) return maintain();
    const size_t start = random_.pick(starts);
    const std::string_view name = words[start].text;
    const std::string_view bounds(words[start + 1].text.begin(),
                                  words[start + kWordsOfOne - 1].text.end());
    if (random_.one_in(3)) {
      sketch_.add(fmt::format("DROP TABLE {}", name));
      return sketch_.add_on_table("CREATE TABLE {1} PARTITION OF {0} {2}", name, bounds);
    }
    alter(fmt::format("DETACH PARTITION {}", name));
    alter(fmt::format("ATTACH PARTITION {} {}", name, bounds));
  }

  void lose_and_regain_id() {
    alter("DROP COLUMN id");
    alter(fmt::format("ADD COLUMN id {} {}", to_upper(id().type), identity()));
  }

  void copy_table() {
    const std::string source = std::exchange(sketch_.name, sketch_.unused_name());
    create();
    sketch_.add_on_table("INSERT INTO {0} ({1}u, v) SELECT {1}u, v FROM {2}",
                         sketch_.has_lanes ? "lane, " : "", source);
    sketch_.add("DROP TABLE " + source);
    sketch_.tables.erase(source);
  }
};

}  // namespace

std::unique_ptr<TableChanges> postgres_changes(Sketch& sketch) {
  return std::make_unique<PostgresChanges>(sketch);
}

}  // namespace recount::torture
