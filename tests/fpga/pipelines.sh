#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# Trains and classifies in real pipelines on the CPU, on device=sim and over the simulated serial
# port, and compares the models' bytes and the messages.
#
# The board's eight units are slow to simulate, so its Jackson model is a small one, unless
# MPKM_TEST_BOARD_VECTORS says otherwise.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

# Sets board and port. The board ends with the test.
start_board() {
  mkfifo announced
  "$MPKM_BUILD_ROOT/fpga/sim/mpkm-simboard" >announced &
  board=$!
  trap 'kill -KILL "$board"' EXIT
  read -r port <announced
}

# list_voices FIRST LAST: those digits of two voices, as a clip list.
list_voices() {
  echo path,label
  seq -f "$allison/digits/%g.wav,allison" "$1" "$2"
  seq -f "$june/digits/%g.wav,june" "$1" "$2"
}

use_voices() {
  train=train.csv test=test.csv
  list_voices 1 16 >$train
  list_voices 17 20 >$test
}

use_jackson() {
  train=$MPKM_TEST_DATA/fsdd/jackson-train.csv test=$MPKM_TEST_DATA/fsdd/jackson-test.csv
  [[ -r $train ]] || skip 'needs ../shared/data'
}

# same_as_cpu DEVICE TRAINING PROPERTY...
same_as_cpu() {
  local backend
  for backend in cpu fpga; do
    exits 0 launch mpkmclipsrc location="$train" ! \
      mpkmtrain model=$backend.bin backend=$backend device="$1" "${@:2}" ! fakesink
    exits 0 launch -m mpkmclipsrc location="$test" ! \
      mpkmclassify model=$backend.bin backend=$backend device="$1" pause=0 ! fakesink
    grep -o 'mpkmclassify, .*' out >$backend.txt
  done
  cmp cpu.bin fpga.bin
  cmp cpu.txt fpga.txt
  says fpga.txt 'score='
  (($(finals accepted | wc -l) == $(grep -c . "$test") - 1))
}

test_jackson_on_sim_equals_cpu() {
  use_jackson
  same_as_cpu sim target=jackson
}

test_jackson_on_the_serial_board_equals_cpu() {
  use_jackson
  # Each other speaker would be a hidden rival, and take as long as Jackson. One shows enough.
  local list
  for list in "$train" "$test"; do
    sed -nE "1p; /,(jackson|theo)\$/s|^|${list%/*}/|p" "$list" >"${list##*/}"
  done
  train=${train##*/} test=${test##*/}
  start_board
  same_as_cpu "$port" target=jackson max-vectors="${MPKM_TEST_BOARD_VECTORS:-128}"
}

test_two_voices_on_sim_equal_cpu() {
  use_voices
  same_as_cpu sim max-vectors=64
}

test_sound_classes_on_sim_equal_cpu() {
  use_voices
  same_as_cpu sim task=sound max-vectors=64
}

test_a_voice_on_the_serial_board_equals_cpu() {
  use_voices
  start_board
  same_as_cpu "$port" target=allison max-vectors=64
}

# refused DEVICE TEXT: by both elements.
refused() {
  local element
  for element in "mpkmclassify model=$(model allison)" 'mpkmtrain model=new.bin'; do
    # shellcheck disable=SC2086
    launch mpkmclipsrc location="$train" ! $element backend=fpga device="$1" ! fakesink &>err &&
      fail "$element ran on $1"
    says err 'ERROR: from element' "$2"
  done
  [[ ! -e new.bin ]]
}

test_a_missing_or_silent_device_is_an_element_error() {
  use_voices
  refused nothing 'no such device'
  start_board
  kill -STOP "$board"
  refused "$port" 'no reply'
}

run_all
