// --serve: a server that the user's command starts.

#include "tests/cli/servers.h"

namespace recount::testing {
namespace {

class Served : public ServerTest {
 protected:
  static std::string mariadb(const std::string& options) {
    return "--serve " + shell_quote(
                            "/usr/sbin/mariadbd --no-defaults --user=root --datadir=$RECOUNT_DATA "
                            "--socket=$RECOUNT_SOCKET --skip-networking --skip-grant-tables " +
                            options);
  }
  static std::string innodb(const std::string& options = "") {
    return mariadb(
        "--innodb-buffer-pool-size=8M --innodb-lru-scan-depth=100 --innodb-log-file-size=4M " +
        options);
  }
};

TEST_F(Served, MyRocksIsNamedAndWhatItLacksIsLeftOut) {
  const torture::Summary summary =
      run("torture --target mariadb --crashes 12 " +
          mariadb("--innodb=0 --plugin-load-add=ha_rocksdb --default-storage-engine=rocksdb "
                  "--default-tmp-storage-engine=myisam"));
  EXPECT_THAT(summary.target, AllOf(HasSubstr("--serve"), HasSubstr("with ROCKSDB")));
  EXPECT_THAT(summary.notes,
              ::testing::Contains(HasSubstr("without them: innodb_lock_wait_timeout")));
}

TEST_F(Served, AnImageOfMyRocksLoadsItsPluginAgain) {
  const torture::Summary summary =
      run("torture --target mariadb --crashes 60 --no-shrink --expect no-reuse "
          "--set plugin-load-add=ha_rocksdb --set default-storage-engine=rocksdb --set "
          "rocksdb_flush_log_at_trx_commit=0",
          1);
  EXPECT_THAT(
      output_of("recount replay --timeout 60s --expect saved " + violation_in(summary).image),
      HasSubstr("no-reuse"));
}

TEST_F(Served, TheBasicTablesHaveTheDefaultEngineOfAPrivateServerToo) {
  EXPECT_THAT(run("torture --target mariadb --crashes 4 --set plugin-load-add=ha_rocksdb "
                  "--set default-storage-engine=rocksdb")
                  .target,
              HasSubstr("with ROCKSDB"));
}

TEST_F(Served, ThePolicyIsThePromiseAndTheImageNeedsTheCommand) {
  write("s.sql", "CREATE TABLE t (id SERIAL); BEGIN; INSERT INTO t VALUES (); CRASH;");
  const std::string server = innodb("--innodb-flush-log-at-timeout=2700");
  const std::string explore =
      "explore --target mariadb --crash kill --crashes 8 --no-shrink s.sql " + server;
  EXPECT_GT(run(explore).verdicts.window, 0U);
  const std::string replay =
      "recount replay --timeout 60s " + violation_in(run(explore + " --policy strict", 1)).image;
  EXPECT_THAT(sh(replay).err, HasSubstr("needs --serve COMMAND"));
  EXPECT_EQ(sh(replay + " " + server).status, 1);
}

// It is on a port, its shell stays between, and the user may not read two of the catalogs.
TEST_F(Served, APostgresWithLessOfACatalogIsTested) {
  const std::string start = R"(
    bin=$(ls -d /usr/lib/postgresql/*/bin | tail -n 1); cd /; chmod 700 $RECOUNT_DATA
    [ $(id -u) != 0 ] || { chown -R 65534 $RECOUNT_DATA; as='setpriv --reuid=65534 --regid=65534 --clear-groups'; }
  )";
  write("setup", start + R"($as $bin/initdb -N -U owner --wal-segsize=1 $RECOUNT_DATA &&
    printf '%s\n' 'CREATE ROLE recount LOGIN IN ROLE pg_checkpoint' 'GRANT ALL ON SCHEMA public TO recount' \
      'REVOKE SELECT ON pg_index, pg_tables FROM public' | $as $bin/postgres --single -D $RECOUNT_DATA postgres)");
  write("serve", start +
                     "$as $bin/postgres -D $RECOUNT_DATA -h 127.0.0.1 -p $RECOUNT_PORT -k '' "
                     "-c shared_buffers=1MB -c dynamic_shared_memory_type=mmap; exit");
  EXPECT_THAT(
      run("torture --target postgres --setup 'sh setup' --serve 'sh serve' --crashes 8").notes,
      ::testing::Contains(HasSubstr("without them: pg_index, pg_tables")));
}

TEST_F(Served, AMistakeIsNamedAndIsNoViolation) {
  for (const auto& [options, status, message] :
       std::vector<std::tuple<std::string, int, std::string>>{
           {"--target mysql --serve 'echo no such option; exit 7'", 3, "status 7: no such option"},
           {"--target mysql --serve true --setup 'exit 4'", 3, "--setup exited with status 4"},
           {"--target sqlite --serve true", 2, "--serve does not go with --target sqlite"},
           {"--target mysql --serve true --set a=b", 2, "--set does not go with --serve"},
           {"--target mysql --serve true --events failover", 2,
            "FAILOVER does not go with --serve"},
           {"--target mysql --setup true", 2, "--setup goes with --serve"}}) {
    const Ran ran = sh("recount torture " + options);
    EXPECT_EQ(ran.status, status) << ran;
    EXPECT_THAT(ran.err, HasSubstr(message));
  }
}

}  // namespace
}  // namespace recount::testing
