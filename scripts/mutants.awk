# Prints the mutants of one C++ file, one a line: file, line number, kind, and the changed line.
# It knows no C++, so some of them will not compile.

function emit(kind, changed) { print FILENAME "\t" FNR "\t" kind "\t" changed }

# One mutant for each place where `pattern` matches.
function replace_each(kind, pattern, replacement,    before, rest) {
  for (rest = code; match(rest, pattern); rest = substr(rest, RSTART + RLENGTH)) {
    before = substr(code, 1, length(code) - length(rest) + RSTART - 1)
    emit(kind, before replacement substr(rest, RSTART + RLENGTH))
  }
}

# Each loses the bits of the next smaller type that its usual values would fit.
function bits_kept(name) {
  if (name ~ /(\.size\(\)|offset_?|^length)$/) return 16
  if (name ~ /((lsn|durable|first|id|space|table|version)\.value|\.number)$/) return 8
  if (FILENAME ~ /counter|polic/ && name ~ /(^id|^next_?|_id|value)$/) return 32
  return 0
}

function narrow_each(    before, name, rest) {
  for (rest = code; match(rest, /[A-Za-z_.][A-Za-z0-9_]*((\.|->)[A-Za-z_]+|\(\))*/);) {
    before = substr(code, 1, length(code) - length(rest) + RSTART - 1)
    name = substr(rest, RSTART, RLENGTH)
    rest = substr(rest, RSTART + RLENGTH)
    if (!bits_kept(name) || name ~ /^\./ || before ~ /[A-Za-z0-9&>] $/ && before !~ /(return|&&| >) $/ ||
        rest ~ /^( [+]?= |\(|\*\/)/) continue
    emit("narrow", before "uint64_t{uint" bits_kept(name) "_t(" name ")}" rest)
  }
}

{
  code = $0
  sub(/ *\/\/.*/, "", code)
  starts_statement = previous ~ /(^|[;{}:])$/
  previous = code
  # What only tells, or serves the tester, is passed over to the end of its statement.
  if (starts_statement) is_excluded = 0
  if (code ~ /planted\(|pass\(|tell\(|tell_counters|narrator|describe|fmt::format\(|constexpr/ ||
      code ~ /^#|^ +(fail|fail_io|damaged|require|refuse)\(|\.reserve\(|\.description/) is_excluded = 1
}
is_excluded || code !~ /^ / { next }

# A call or an assignment that is a statement of its own, perhaps after a condition.
starts_statement && code ~ /^ +(if \(.*\) )?[a-z_][][a-zA-Z_:.>-]*(\(.*\)| [+|]?= .*);$/ {
  emit("drop", ";")
}

{
  replace_each("flip", " == ", " != ")
  replace_each("flip", " != ", " == ")
  replace_each("flip", " < ", " > ")
  replace_each("flip", " > ", " < ")
  replace_each("flip", "std::max[(]", "std::min(")
  replace_each("shift", " < ", " <= ")
  replace_each("shift", " <= ", " < ")
  replace_each("shift", " > ", " >= ")
  replace_each("shift", " >= ", " > ")
  replace_each("shift", " [-+] 1[)]", ")")
  narrow_each()
}
