#!/usr/bin/env bash
# One campaign under GNU parallel: parallel.sh 8 RESULTS --seed 7 --crashes 1000000 [OPTION…]
#
# Run it again to do only the shards that did not finish. For more machines, share RESULTS and set
# PARALLEL='--sshlogin a,b --workdir .'.
set -euo pipefail
usage="parallel.sh N RESULTS --seed S [OPTION…]"
shards=${1:?$usage} results=${2:?$usage}
shift 2

# run_shard I/N FOLDER OPTION…. One that has found a violation has finished too.
run_shard() {
  recount torture --jobs 1 --shard "$1" --out "$2" "${@:3}" >/dev/null
  (($? <= 1)) && grep -q '"interrupted": false' "$2/summary.json"
}
export -f run_shard

mkdir -p "$results"
log=$results/joblog-$(cksum <<<"$shards $*" | cut -d' ' -f1)
seq "$shards" | PARALLEL_SHELL=bash parallel --quote --env run_shard --joblog "$log" \
  --resume-failed run_shard "{}/$shards" "$results/shard-{}" "$@" || true
exec recount report "$results"
