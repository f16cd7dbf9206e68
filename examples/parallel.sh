#!/usr/bin/env bash
# One campaign under GNU parallel: parallel.sh 8 RESULTS --seed 7 --crashes 1000000 [OPTION…]
#
# Run it again to do only the shards that were killed or failed. For more machines, share RESULTS
# and set PARALLEL='--sshlogin a,b --workdir .'.
set -euo pipefail
usage="parallel.sh N RESULTS --seed S [OPTION…]"
shards=${1:?$usage} results=${2:?$usage}
shift 2
mkdir -p "$results"
seq "$shards" | parallel --quote --joblog "$results/joblog" --resume-failed \
  recount torture --jobs 1 --shard "{}/$shards" --out "$results/shard-{}" "$@" >/dev/null || true
exec recount report "$results"
