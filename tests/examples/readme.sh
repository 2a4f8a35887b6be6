#!/usr/bin/env bash
# The README's pipelines, as they are written there, and its links.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

# run_line PATTERN: runs the one pipeline of the README that matches.
run_line() {
  local words
  read -ra words < <(grep '^gst-launch-1.0 ' "$MPKM_SOURCE_ROOT/README.md" | grep -E "$1")
  exits 0 launch "${words[@]:1}"
}

enrol_alice() {
  printf '%s\n' path,label "$allison/demo-congrats.wav,alice" "$carlo/vm-options.wav,carlo" >clips.csv
  cp "$allison/demo-nogo.wav" clip.wav
  run_line mpkmtrain
}

# peak FILE TRIM...: the largest sample in that part.
peak() {
  sox "$1" -n trim "${@:2}" stat 2>&1 | awk '/^Maximum amplitude/ { print $3 }'
}

test_every_pipeline_is_tested_here() {
  [[ $(grep -c '^gst-launch-1.0 ' "$MPKM_SOURCE_ROOT/README.md") == 4 ]]
}

test_enrol_verify_and_gate() {
  enrol_alice
  run_line 'alice.bin ! fakesink'
  [[ $(finals label | sort -u) == alice ]] || fail "$(finals label)"

  sox "$carlo/demo-nogo.wav" first.wav trim 0 4 pad 0 2
  sox first.wav clip.wav meeting.wav
  run_line gate=true
  [[ $(peak alice.wav 0 5) == 0.000000 && $(peak alice.wav 6) == "$(peak meeting.wav 6)" ]]
}

test_verify_on_the_simulated_core() {
  [[ -f $MPKM_BUILD_ROOT/fpga/sim/mpkm-sim.so ]] || skip "needs the simulator"
  enrol_alice
  run_line 'alice.bin ! fakesink'
  local expected
  expected=$(finals score)
  run_line backend=fpga
  [[ $expected && $(finals score) == "$expected" ]]
}

test_links_lead_somewhere() {
  local page target
  for page in "$MPKM_SOURCE_ROOT"/{README.md,docs/*.md}; do
    while read -r target; do
      [[ -e ${page%/*}/$target ]] || fail "$page links to $target"
    done < <(grep -oP '\]\(\K(?!https?:)[^)#]+' "$page")
  done
}

run_all
