#!/usr/bin/env bash
# Fuzz each parser for SECONDS (default 600), or do a short seeded run with --replay.
# usage: ./run fuzz [SECONDS | --replay] [TARGET...]
source scripts/common.sh

replay_runs=1000
folder=build-fuzz

steady_addresses "$@"
mode=${1:-600}
if [[ $mode == --replay ]]; then
  limits=(-seed=1 "-runs=$replay_runs")
elif [[ $mode =~ ^[1-9][0-9]*$ ]]; then
  limits=("-max_total_time=$mode")
else
  echo "usage: ./run fuzz [SECONDS | --replay] [TARGET...]" >&2
  exit 2
fi
targets=("${@:2}")
((${#targets[@]})) || mapfile -t targets < <(basename -s .c tests/fuzz/*.c)

# A long run goes on from the inputs of the last one, and a replay starts from the seeds alone.
fuzz() {
  local work=$folder/work/$1 corpus=corpus
  if [[ $mode == --replay ]]; then
    corpus=replay
    rm -rf "${work:?}/$corpus"
  fi
  mkdir -p "$work/$corpus" "$work/seeds"
  "$folder/tests/fuzz/make-seeds" "$1" "$work/seeds"
  if ! "$folder/tests/fuzz/fuzz-$1" "${limits[@]}" -timeout=60 -artifact_prefix="$work/" \
    "$work/$corpus" "$work/seeds" >"$work/log" 2>&1; then
    grep -v '^#[0-9]' "$work/log" | tail -n 80
    echo "To see it again, give that file to $folder/tests/fuzz/fuzz-$1."
    return 1
  fi
  grep -E '^#[0-9]+\s+DONE|^Done' "$work/log"
}

install_packages build fuzz
CC=clang configure "$folder" -Dgstreamer=enabled -Dtests=enabled -Dsimulator=disabled \
  -Db_sanitize=address,undefined -Db_lundef=false -Doptimization=1 \
  -Dc_args='-fsanitize=fuzzer-no-link -fno-sanitize-recover=all'
compile "$folder" tests/fuzz/make-seeds "${targets[@]/#/tests/fuzz/fuzz-}"

export UBSAN_OPTIONS="print_stacktrace=1:${UBSAN_OPTIONS:-}"
for target in "${targets[@]}"; do
  stage "$target" fuzz "$target"
done
close_stages
