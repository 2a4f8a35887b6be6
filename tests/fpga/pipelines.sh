#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Trains and classifies in real pipelines on the CPU, on device=sim and over the simulated serial
# port, and compares the models' bytes and the messages.
#
# pipelines.sh voices|jackson [MAX-VECTORS ON THE BOARD]
# The board's eight units are slow to simulate, so by default it gets a smaller model than sim does.
set -uo pipefail
# shellcheck source=tests/fpga/tap.sh
source "$(dirname "${BASH_SOURCE[0]}")/tap.sh"

build=${MPKM_BUILD_ROOT:-build}
data=${MPKM_TEST_DATA:-../shared/data}
work=$(mktemp -d)
export GST_PLUGIN_PATH=$build/plugin GST_REGISTRY=$work/registry.bin
trap 'kill $(jobs -p) 2>/dev/null; rm -rf "$work"' EXIT

# list_voices FIRST LAST: those of each voice's digits, as a clip list.
list_voices() {
  local folder
  echo path,label
  for folder in "${voices[@]}"; do
    seq -f "$folder/digits/%g.wav,${folder##*/}" "$1" "$2"
  done
}

if [[ $1 == jackson ]]; then
  train=$data/fsdd/jackson-train.csv
  test=$data/fsdd/jackson-test.csv
  [[ -r $train ]] || skip 'the Jackson pipelines' 'needs ../shared/data'
  target=jackson sim_vectors=1024 board_vectors=${2:-128}
else
  voices=(/usr/share/asterisk/sounds/{en_US_f_Allison,fr_CA_f_June})
  [[ -d ${voices[0]} && -d ${voices[1]} ]] || skip 'pipelines on two voices' 'needs their sounds'
  train=$work/train.csv test=$work/test.csv
  list_voices 1 16 >"$train"
  list_voices 17 20 >"$test"
  target=en_US_f_Allison sim_vectors=64 board_vectors=${2:-64}
fi

# enrol NAME MAX-VECTORS PROPERTY...
enrol() {
  gst-launch-1.0 -q mpkmclipsrc location="$train" ! \
    mpkmtrain model="$work/$1.bin" target="$target" max-vectors="$2" "${@:3}" ! fakesink >&2
}

# classify NAME PROPERTY...: fails unless every clip has a result, and some have scores.
classify() {
  gst-launch-1.0 -m mpkmclipsrc location="$test" ! \
    mpkmclassify model="$work/$1.bin" pause=0 "${@:2}" ! fakesink |
    grep -o 'mpkmclassify, .*' >"$work/$1.txt" &&
    grep -q 'score=' "$work/$1.txt" &&
    (($(grep -c 'final=(boolean)true' "$work/$1.txt") == $(grep -c . "$test") - 1))
}

same_model() {
  enrol cpu "$1" backend=cpu && enrol fpga "$1" backend=fpga device="$2" &&
    cmp "$work/cpu.bin" "$work/fpga.bin" >&2
}

same_scores() {
  classify cpu backend=cpu && classify fpga backend=fpga device="$1" &&
    cmp "$work/cpu.txt" "$work/fpga.txt" >&2
}

# compare NAME MAX-VECTORS DEVICE
compare() {
  rm -f "$work"/{cpu,fpga}.*
  check "$1 trains the CPU's model, with up to $2 vectors" same_model "$2" "$3"
  check "$1 gives the CPU's scores" same_scores "$3"
}

# element_error TEXT DEVICE
element_error() {
  ! gst-launch-1.0 mpkmclipsrc location="$test" ! \
    mpkmclassify model="$work/cpu.bin" backend=fpga device="$2" ! fakesink >"$work/error" 2>&1 &&
    grep -q "ERROR: from element .*mpkmclassify.*$1" "$work/error"
}

mkfifo "$work/port"
"$build/fpga/sim/mpkm-simboard" >"$work/port" &
board=$!
read -r port <"$work/port"

compare device=sim "$sim_vectors" sim
compare 'the serial board' "$board_vectors" "$port"

if [[ $1 == voices ]]; then
  check 'a missing device is an element error' element_error 'no such device' "$work/nothing"
  kill -STOP "$board"
  check 'so is a board that does not answer' element_error 'no reply' "$port"
  kill -CONT "$board"
fi
finish
