#!/usr/bin/env bash
# The reference code, given as the arguments, compiles to no multiply or divide and calls nothing
# that might hide one.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
count=0

# report DESCRIPTION FINDINGS: passes if there are none.
report() {
  count=$((count + 1))
  if [[ -z $2 ]]; then
    echo "ok $count - $1"
  else
    echo "not ok $count - $1"
    echo "# ${2//$'\n'/$'\n'# }"
  fi
}

# arithmetic PREFIX LEVEL SOURCE...: prints each multiply, divide and unknown call in the code.
arithmetic() {
  "${1}gcc" -std=c11 "$2" -I"$MPKM_SOURCE_ROOT" -I"$MPKM_SOURCE_ROOT/mpkm/include" -fno-pie \
    -fno-stack-protector -U_FORTIFY_SOURCE -nostdlib -r -o "$scratch/code.o" "${@:3}" ||
    { echo "cannot compile"; return; }
  "${1}objdump" -d --no-show-raw-insn "$scratch/code.o" | awk '
    /^[0-9a-f]+ </ { name = $2 }
    /^ +[0-9a-f]+:/ { seen = 1 }
    /^ +[0-9a-f]+:/ && $2 ~ /mul|div|madd|msub|mneg|ml[as]|dot|^v?p?dp/ { print name, $2 }
    END { if (!seen) print "no instructions" }'
  "${1}nm" -u "$scratch/code.o" |
    awk '$2 !~ /^(malloc|free|memset|memcpy|mpkm_error_set)$/ { print "calls", $2 }'
}

# catches PREFIX DESCRIPTION CODE FINDING
catches() {
  local missed="nothing matches $4"
  echo "$3" >"$scratch/guilty.c"
  [[ $(arithmetic "$1" -O2 "$scratch/guilty.c") =~ $4 ]] && missed=
  report "${1}gcc: the check catches $2" "$missed"
}

for prefix in '' aarch64-linux-gnu-; do
  if ! command -v "${prefix}gcc" >/dev/null || ! command -v "${prefix}objdump" >/dev/null; then
    count=$((count + 1))
    echo "ok $count - multiplierless # SKIP needs ${prefix}gcc and ${prefix}objdump"
    continue
  fi
  for level in -O2 -O3; do
    report "${prefix}gcc $level: no multiply or divide" "$(arithmetic "$prefix" "$level" "$@")"
  done
  catches "$prefix" "a multiply" 'int f(int a, int b) { return a * b; }' mul
  catches "$prefix" "a divide" 'int f(int a, int b) { return a / b; }' div
  catches "$prefix" "a call" 'int hidden(int a); int f(int a) { return hidden(a); }' hidden
done
echo "1..$count"
