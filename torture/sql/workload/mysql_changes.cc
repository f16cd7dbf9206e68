// The engine's schema changes, and what MySQL and MariaDB have beyond them: algorithms, other
// storage engines, partitions and sequences.

#include <algorithm>
#include <array>

#include "base/text.h"
#include "torture/sql/workload/table_changes.h"
#include "torture/sql/workload/table_design.h"
#include "torture/sql/workload/words.h"

namespace recount::torture {
namespace {

// The sketch keeps a table's PARTITION BY in the shape's options, as the catalog does.
struct Partitions {
  explicit Partitions(const TableShape& shape) {
    const Words words = words_of(shape.options, Grammar::mysql);
    exist = has_phrase(words, {"PARTITION", "BY"});
    for (size_t i = 2; i < words.size(); ++i) {
      if (words[i].is("VALUES")) ranges.push_back(words[i - 1].unquoted());
    }
  }

  bool exist = false;
  std::vector<std::string> ranges;  // their names; none if it is by hash
};

bool stands_in_way_of_partitions(const TableShape::Key& key) {
  return key.unique &&
         std::none_of(key.columns.begin(), key.columns.end(),
                      [](const std::string& part) { return split(part, ' ').front() == "id"; });
}

class MySqlChanges final : public TableChanges {
 public:
  explicit MySqlChanges(Sketch& sketch)
      : TableChanges(sketch), designer_(sketch.random, sketch.scale, sketch.has_lanes) {
    offer(4, [this] { alter_with_algorithm(designer_.change_columns(shape())); });
    offer(2, [this] { alter_with_algorithm(designer_.change_keys(shape())); });
    offer(1, [this] { alter_with_algorithm(designer_.change_id_type(shape())); });
    offer(2, [this] { change_several(); });
    offer(2, [this] { set_counter(); });
    offer(3, [this] { rebuild(); });
    offer(2, [this] { change_only_the_catalog(); });
    offer(4, [this] { change_partitions(); });
    offer(1, [this] { change_engine(); });
    offer(1, [this] { truncate(); });
    offer(1, [this] { drop(); });
    offer(1, [this] { rename(); });
    offer(1, [this] { swap_names(); });
    offer(1, [this] { lose_and_regain_id(); });
    offer(1, [this] { copy_table(); });
  }

  void create() override {
    SketchedTable& made = sketch_.tables[sketch_.name] = {designer_.draw_table()};
    const bool is_partitioned = random_.one_in(4);
    if (is_partitioned) std::erase_if(made.shape.keys, stands_in_way_of_partitions);
    std::string definitions = TableDesigner::definitions_of(made.shape);
    std::string options = !is_partitioned && random_.one_in(5) ? other_engine() : "";
    if (!sketch_.sequences.empty() && random_.one_in(6)) {
      constexpr std::string_view kOwnCounter = "AUTO_INCREMENT";
      definitions.replace(definitions.find(kOwnCounter), kOwnCounter.size(),
                          fmt::format("DEFAULT NEXTVAL({})", random_.pick(sketch_.sequences)));
    } else if ((made.next = first_id(made.shape.id_maximum())) > 1) {
      options += fmt::format(" AUTO_INCREMENT = {}", made.next);
    }
    sketch_.add_on_table("CREATE TABLE {0} ({1}){2}{3}", definitions, options,
                         is_partitioned ? " " + partition_by() : "");
  }

  void use_sequence() override {
    if (!sketch_.vocabulary.creates_sequences) return;
    constexpr std::array kCaches{"NOCACHE", "CACHE 2", "CACHE 5", "CACHE 1000"};
    const char* cache = random_.pick(kCaches);
    if (sketch_.sequences.empty()) {
      sketch_.end_transactions();
      const std::string& name = *sketch_.sequences.insert(sketch_.fresh_name('s')).first;
      return sketch_.add(
          fmt::format("CREATE SEQUENCE {} START WITH {} {}", name, random_.between(1, 9), cache));
    }
    const std::string& name = random_.pick(sketch_.sequences);
    if (!random_.one_in(3)) return sketch_.add(fmt::format("SELECT NEXTVAL({})", name));
    sketch_.end_transactions();
    const uint64_t value = random_.between(1, 2000);
    const std::array statements{fmt::format("SELECT SETVAL({}, {})", name, value),
                                fmt::format("ALTER SEQUENCE {} RESTART WITH {}", name, value),
                                fmt::format("ALTER SEQUENCE {} {}", name, cache)};
    sketch_.add(random_.pick(statements));
  }

 private:
  TableShape& shape() { return sketch_.table().shape; }
  std::string other_engine() {
    return " ENGINE = " + random_.pick(sketch_.vocabulary.other_engines);
  }

  // Left to itself, a server takes the cheapest algorithm that will do.
  void alter_with_algorithm(const std::string& clauses) {
    if (!random_.one_in(3)) return alter(clauses);
    alter(fmt::format(
        "{}, ALGORITHM = {}", clauses,
        random_.one_in(3) ? "COPY" : random_.pick(sketch_.vocabulary.alter_algorithms)));
  }

  void change_several() {
    std::string clauses = designer_.change_columns(shape());
    clauses += ", " + (random_.one_in(2) ? designer_.change_keys(shape())
                                         : designer_.change_columns(shape()));
    if (random_.one_in(4)) clauses += fmt::format(", AUTO_INCREMENT = {}", sketch_.higher_id());
    alter_with_algorithm(clauses);
  }

  void set_counter() {
    alter_with_algorithm(
        fmt::format("AUTO_INCREMENT = {}", random_.one_in(3) ? 1 : sketch_.higher_id()));
  }

  void rebuild() {
    constexpr std::array kRebuilds{"FORCE", "ENGINE = InnoDB", "ROW_FORMAT = COMPACT",
                                   "ROW_FORMAT = DYNAMIC"};
    random_.one_in(4) ? sketch_.add_on_table("OPTIMIZE TABLE {0}")
                      : alter_with_algorithm(random_.pick(kRebuilds));
  }

  void change_only_the_catalog() {
    const uint64_t serial = ++sketch_.serial;
    if (random_.one_in(3))
      return sketch_.add_on_table(random_.one_in(2) ? "ANALYZE TABLE {0}" : "FLUSH TABLES {0}");
    alter_with_algorithm(random_.one_in(2) ? fmt::format("COMMENT = '{}'", serial)
                                           : fmt::format("ALTER COLUMN v SET DEFAULT {}", serial));
  }

  void change_engine() {
    alter(std::string(trim(random_.one_in(2) ? "ENGINE = InnoDB" : other_engine())));
  }

  void truncate() {
    sketch_.add_on_table("TRUNCATE TABLE {0}");
    sketch_.table().next = 1;
  }

  void swap_names() {
    const std::string other = random_.pick(sketch_.tables).first;
    if (other == sketch_.name) return rename();
    sketch_.add_on_table("RENAME TABLE {0} TO {2}, {1} TO {0}, {2} TO {1}", other,
                         sketch_.fresh_name('t'));
    std::swap(sketch_.table(), sketch_.tables[other]);
  }

  void lose_and_regain_id() {
    alter(designer_.lose_id(shape()));
    alter(designer_.regain_id(shape()));
  }

  // The copy takes the place of its source.
  void copy_table() {
    const std::string copy = sketch_.fresh_name('t');
    if (random_.one_in(3)) {
      sketch_.add_on_table("CREATE TABLE {1} LIKE {0}", copy);
      sketch_.table().next = 1;
    } else {
      sketch_.table() = {designer_.draw_table()};
      sketch_.add_on_table("CREATE TABLE {1} ({2}) SELECT {3}u, v FROM {0}", copy,
                           TableDesigner::definitions_of(shape()),
                           sketch_.has_lanes ? "lane, " : "");
    }
    sketch_.add_on_table("DROP TABLE {0}");
    sketch_.add_on_table("RENAME TABLE {1} TO {0}", copy);
  }

  // The bounds lie among the ids that are soon to come.
  std::string ranges() {
    const uint64_t low = sketch_.table().next + random_.below(3);
    const uint64_t high = low + random_.between(1, 6);
    const uint64_t first = sketch_.serial += 3;
    shape().options = fmt::format(
        "PARTITION BY RANGE (id) (PARTITION p{} VALUES LESS THAN ({}), PARTITION p{} VALUES LESS "
        "THAN ({}), "
        "PARTITION p{} VALUES LESS THAN MAXVALUE)",
        first - 2, low, first - 1, high, first);
    return shape().options.substr(shape().options.find("(PARTITION"));
  }

  std::string partition_by() {
    if (random_.one_in(2)) return "PARTITION BY RANGE (id) " + ranges();
    return shape().options =
               fmt::format("PARTITION BY {} (id) PARTITIONS 3", random_.one_in(2) ? "HASH" : "KEY");
  }

  void change_partitions() {
    const Partitions partitions(shape());
    if (!partitions.exist || random_.one_in(8)) {
      for (const TableShape::Key& key : shape().keys) {
        if (stands_in_way_of_partitions(key)) alter("DROP KEY " + key.name);
      }
      std::erase_if(shape().keys, stands_in_way_of_partitions);
      return alter(partition_by());
    }
    const std::string one = partitions.ranges.empty() ? fmt::format("p{}", random_.below(2))
                                                      : random_.pick(partitions.ranges);
    if (random_.one_in(8)) {
      shape().options.clear();
      return alter("REMOVE PARTITIONING");
    }
    if (random_.one_in(8)) return exchange(one);
    constexpr std::array kVerbs{"TRUNCATE", "REBUILD", "OPTIMIZE"};
    if (random_.one_in(3)) return alter(fmt::format("{} PARTITION {}", random_.pick(kVerbs), one));
    if (partitions.ranges.empty())
      return alter(random_.one_in(2) ? "ADD PARTITION PARTITIONS 1" : "COALESCE PARTITION 1");
    if (random_.one_in(2))
      return alter(
          fmt::format("REORGANIZE PARTITION {} INTO {}", join(partitions.ranges, ", "), ranges()));
    drop_range(partitions.ranges, one);
  }

  void drop_range(const std::vector<std::string>& names, const std::string& dropped) {
    std::vector<std::string> left = names;
    std::erase(left, dropped);
    alter("DROP PARTITION " + dropped);
    if (dropped == names.back())
      alter(fmt::format("ADD PARTITION (PARTITION {} VALUES LESS THAN MAXVALUE)",
                        left.emplace_back(sketch_.fresh_name('p'))));
    shape().options = fmt::format("PARTITION BY {} VALUES", join(left, " VALUES "));
  }

  // The other table then has the partition's rows, and lives on.
  void exchange(const std::string& partition) {
    const std::string other = sketch_.fresh_name('t');
    sketch_.add_on_table("CREATE TABLE {1} LIKE {0}", other);
    sketch_.add(fmt::format("ALTER TABLE {} REMOVE PARTITIONING", other));
    alter(fmt::format("EXCHANGE PARTITION {} WITH TABLE {}", partition, other));
    (sketch_.tables[other] = sketch_.table()).shape.options.clear();
  }

  TableDesigner designer_;
};

}  // namespace

std::unique_ptr<TableChanges> mysql_changes(Sketch& sketch) {
  return std::make_unique<MySqlChanges>(sketch);
}

}  // namespace recount::torture
