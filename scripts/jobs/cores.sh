#!/usr/bin/env bash
# Measure the speed and the memory of --jobs on DATA (default ../shared/data). Keep the machine idle.
source scripts/common.sh

data=$(realpath -m "${1:-../shared/data}")
if [[ ! -d $data/an4 ]]; then
  echo "$data must hold the corpora that docs/accuracy.md lists." >&2
  exit 2
fi
if (($(nproc) < 2)); then
  echo "This needs two cores." >&2
  exit 2
fi
install_packages build cores
configure build -Dgstreamer=enabled
compile build tools/mpkm

export PATH=$PWD/build/tools:$PATH LC_ALL=C
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# compare NAME COMMAND ARGUMENT...: the best of five runs each, taken in turn.
compare() {
  local jobs start took best=([1]=0 [2]=0)
  for jobs in 1 2 1 2 1 2 1 2 1 2; do
    rm -f model.bin
    start=${EPOCHREALTIME/./}
    mpkm "$2" --jobs $jobs "${@:3}" >"said.$jobs" 2>&1 || (($? == 1)) || {
      cat "said.$jobs" >&2
      return 1
    }
    took=$((${EPOCHREALTIME/./} - start))
    best[jobs]=$((best[jobs] > 0 && best[jobs] < took ? best[jobs] : took))
    [[ ! -f model.bin ]] || cat model.bin >>"said.$jobs"
  done
  cmp said.1 said.2 >&2
  awk -v name="$1" -v one="${best[1]}" -v two="${best[2]}" \
    'BEGIN { printf "| %s | %.2f | %.2f | %.2f |\n", name, one / 1e6, two / 1e6, one / two }'
}

measure() {
  printf '%s\n' '| Command | One job, s | Two jobs, s | Speed-up |' '|---|--:|--:|--:|'
  compare "eval, an4" eval "$data"/an4/{enrol,test}.csv
  compare "eval, libri" eval "$data"/libri/{enrol,test}.csv
  compare "enroll, libri" enroll -o model.bin --list "$data/libri/enrol.csv"
  mv model.bin team.bin
  compare "verify, libri" verify team.bin "$data/libri/test"
  printf '\nThe machine has %d cores of: %s.\n' "$(nproc)" "$(lscpu | sed -n 's/^Model name: *//p' | head -n 1)"
}

# The labels take turns at the longer of the enrolment clips.
measure_memory() {
  local clips jobs label kib=()
  mapfile -t clips < <(find "$data/libri/enrol" -name '*.flac' -size +120k | sort)
  for label in {1..1000}; do
    echo "${clips[label % ${#clips[@]}]},$label"
  done >crowd.csv
  mpkm enroll -o crowd.bin --list crowd.csv 2>said.1
  for jobs in 1 16; do
    command time -qf %M -o peak mpkm verify --jobs $jobs crowd.bin "$data/libri/test" >"said.$jobs" ||
      (($? == 1))
    kib+=("$(<peak)")
  done
  cmp said.1 said.16 >&2
  awk -v one="${kib[0]}" -v many="${kib[1]}" 'BEGIN {
    printf "With 1,000 labels, the peak resident memory of `verify` is %.0f MiB with one job, ", one / 1024
    printf "and %.0f MiB with 16: %.2f times as much.\n", many / 1024, many / one }'
}

measure
measure_memory
