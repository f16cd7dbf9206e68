#!/usr/bin/env bash
# Prints what programs may rely on: commands, options, names, JSON members with their types, and the
# library's symbols. Run it in an empty directory. interface.txt holds what has been released.
set -uo pipefail
export LC_ALL=C
fixtures=$(dirname -- "${BASH_SOURCE[0]}")/../fixtures/format-1

options() {
  for command in $(recount --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\+\).*/\1/p'); do
    recount "$command" --help | sed -n "s/^  \(-[^ ]*\)\( [^ ]\+\)\?.*/option $command \1\2/p"
  done
}

names() {
  for policy in $(recount list policies | cut -d' ' -f1); do
    echo "policy $policy"
    recount list points --policy "$policy" --flush-at-commit 2 | sed 's/ .*//; s/^/point /'
  done
  recount list bugs | sed 's/ .*//; s/^/bug /'
}

# members KIND: of the JSON on standard input. Where a key is data, it is written as *.
members() {
  cat >input.json
  sqlite3 :memory: "SELECT fullkey || ' ' || type FROM json_tree(CAST(readfile('input.json') AS TEXT))" |
    sed -E "s/\[[0-9]+\]/[]/g; s/\"//g; s/ (true|false)$/ boolean/; s/^/$1 /" |
    sed -E 's/(\.(points|damage|window_widths|window_ids|window_crashes|coverage\.(statements|requests)|recovered\.tables))\.[^.]*( [a-z]+$|\.)/\1.*\4/'
}

json() {
  recount torture --json --seed 1 --crashes 600 --bug insert-not-logged --keep-going --shard 1/2 --out a | members summary
  recount report --json a | members summary
  recount torture --json --seed 1 --crashes 200 --target lmdb --out store | members summary
  recount torture --json --seed 1 --crashes 300 --target sqlite --damage --crash kill --out damage | members summary
  recount explore --json --crash kill --seed 1 - <<<'DO 1' | members summary
  recount explore --json --crash kill --seed 1 --shard 1/2 - <<<'DO 1' | members summary
  recount replay --json "$fixtures/image-engine-kill.tar.zst" | members summary
  mkdir d && echo a >d/f
  recount exec --json --data d --check 'grep -q . f' -- sed -i s/a/b/ d/f | members summary
  recount inspect --json crashes/check-* | members inspect
  # This check fails only at its second call.
  recount exec --json --data d --jobs 1 --check "echo >>'$PWD/calls'; test \$(wc -l <'$PWD/calls') != 2" \
    -- sh -c 'echo b >>d/f' | members summary
  recount list bugs --json | members list
  for image in "$fixtures"/image-engine-*; do recount inspect --json "$image" | members inspect; done
  mkdir myisam && tar -xf "$fixtures/directory-lmdb-myisam.tar.zst" -C myisam
  recount inspect --json myisam | members inspect
}

symbols() {
  nm -DC --defined-only "$(dirname -- "$(command -v recount)")/engine/librecount_engine.so" |
    sed -n 's/^[0-9a-f]* T /symbol /p' | sed 's/(.*//; s/\[abi.*//'
}

{ options && names && json && symbols; } 2>/dev/null | sort -u
