#!/usr/bin/env bash
# The pipelines of the README and of docs/elements.md, as they are written there, and the links.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/examples/pipelines.sh
source "$MPKM_SOURCE_ROOT/tests/examples/pipelines.sh"

run_line() {
  find_words "$1"
  exits 0 launch "${words[@]}"
}

enrol_alice() {
  printf '%s\n' path,label "$allison/demo-congrats.wav,alice" "$carlo/vm-options.wav,carlo" >clips.csv
  cp "$allison/demo-nogo.wav" clip.wav
  run_line enrol
}

# peak FILE TRIM...: the largest sample in that part.
peak() {
  sox "$1" -n trim "${@:2}" stat 2>&1 | awk '/^Maximum amplitude/ { print $3 }'
}

test_every_pipeline_is_tested() {
  local IFS='|'
  ! pipelines | grep -vE -- "${patterns[*]}"
}

test_enrol_verify_and_gate() {
  enrol_alice
  run_line verify
  [[ $(finals label | sort -u) == alice ]] || fail "$(finals label)"

  sox "$carlo/demo-nogo.wav" first.wav trim 0 4 pad 0 2
  sox first.wav clip.wav meeting.wav
  run_line gate
  [[ $(peak alice.wav 0 5) == 0.000000 ]]
  # Her speech passes unchanged, but for the tenth or so that the gate is documented to lose.
  local changed
  changed=$({ cmp -l <(sox alice.wav -t s16 - trim 6) <(sox clip.wav -t s16 -) || true; } | wc -l)
  ((10 * changed < 2 * $(soxi -s clip.wav))) || fail "$changed bytes of hers were changed"
  [[ $(soxi -s alice.wav) == "$(soxi -s meeting.wav)" ]]

  mv alice.wav alone.wav
  run_line tee
  cmp alice.wav alone.wav
  cmp <(sox all.wav -t s16 -) <(sox meeting.wav -t s16 -)
}

test_verify_on_the_simulated_core() {
  [[ -f $MPKM_BUILD_ROOT/fpga/sim/mpkm-sim.so ]] || skip "needs the simulator"
  enrol_alice
  run_line verify
  local expected
  expected=$(finals score)
  run_line fpga
  [[ $expected && $(finals score) == "$expected" ]]
}

test_links_lead_somewhere() {
  local page target
  for page in "$MPKM_SOURCE_ROOT"/{README.md,docs/*.md}; do
    while read -r target; do
      [[ -e ${page%/*}/$target ]] || fail "$page links to $target"
    done < <(grep -oP '\]\(\K(?!https?:)[^)#]+' "$page" || true)
  done
}

run_all
