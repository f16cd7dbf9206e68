// Apart from the one run of the user's program, recount rewrites and deletes no file that it did
// not make, unless that was named for output. And it leaves nothing running.

#include "tests/support/exec.h"

namespace recount::testing {
namespace {

using Harm = ExecTest;

// Each check fails if the last has left its name in /dev/shm.
TEST_F(Harm, WhatIsKilledAfterACheckLeavesNoSharedMemory) {
  EXPECT_EQ(exec(check("test -s f"), "sed -i s/o/n/ d/f").status, 1);
  for (const char* prefix : {"", "setsid"}) {
    const std::string starts =
        fmt::format("id=$({} {} recount-test-$NAME &) && test -n \"$id\" && echo $id >$HERE/id",
                    prefix, shell_quote(build_path("tests/recount_shared_memory_user")));
    output_of("export HERE=$PWD NAME=$$; for i in 1 2; do recount replay crashes" + check(starts) +
              " && test -z \"$(ipcs -m -i $(cat id))\" || exit; done");
  }
}

// The shell dies with the process that has started it, and its child has to die with the shell.
TEST_F(Harm, TheChildrenOfACommandDieEvenIfTheProcessThatWouldEndThemIsKilled) {
  const std::string waits = shell_quote("exec 5>$ALIVE; sleep 1000 & echo $PPID >&5; wait");
  output_of("mkfifo alive; export ALIVE=$PWD/alive; recount exec --data d --setup " + waits +
            " -- true &\nexec 3<alive; read -r parent <&3; kill -9 $parent; timeout 60 cat <&3");
}

}  // namespace
}  // namespace recount::testing
