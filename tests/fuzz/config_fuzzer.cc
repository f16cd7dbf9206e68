// One text as a recipe, known findings, a my.cnf and a postgresql.conf. No setting that is kept of
// a server's file may move the server out of its scratch directory.

#include "base/encoding.h"
#include "base/os/scratch.h"
#include "base/text.h"
#include "cli/options/known_files.h"
#include "cli/options/toml.h"
#include "tests/fuzz/fuzzer.h"
#include "torture/sql/targets/defaults_file.h"

namespace recount::fuzz {
namespace {

// It would have the fuzzer read this machine's files.
bool may_include_from_outside(const std::string& text) {
  for (const std::string& line : split(to_lower(text), '\n')) {
    if (line.find("include") != std::string::npos &&
        (line.find('/') != std::string::npos || line.find('\\') != std::string::npos ||
         line.find("..") != std::string::npos))
      return true;
  }
  return false;
}

void check_my_cnf(const torture::DefaultsFile& file) {
  file.notes();
  for (const auto& entry : file.settings) {
    const std::string name = torture::base_name(entry.first);
    require(name != "datadir" && name != "init_file" && name != "port", "MySQL stays private");
  }
}

}  // namespace

void try_input(std::string_view input) {
  const std::string text = decode_text(input, "the input");
  attempt([&] { cli::read_toml(text); });
  static const Scratch scratch;
  const std::string path = scratch.path("my.cnf");
  write_file(path, input);
  attempt([&] {
    for (const std::string& known : cli::read_known(path))
      require(known.size() == torture::Cause::kFingerprintDigits, "it is a fingerprint");
  });
  if (may_include_from_outside(text)) return;
  attempt([&] { check_my_cnf(torture::read_my_cnf(path, {"mysqld"})); });
  const torture::DefaultsFile conf = torture::read_postgresql_conf(path);
  conf.notes();
  require(!conf.settings.contains("data_directory") && !conf.settings.contains("archive_command"),
          "PostgreSQL stays private");
}

}  // namespace recount::fuzz
