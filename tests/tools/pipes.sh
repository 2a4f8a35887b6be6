#!/usr/bin/env bash
# Audio from standard input and named pipes.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

voice=$allison/demo-nogo.wav

# eventually_says FILE TEXT: while the last background job runs.
eventually_says() {
  local _
  for _ in {1..1200}; do
    grep -qaF -- "$2" "$1" && return
    kill -0 $! || break
    sleep 0.1
  done
  says "$@"
}

test_a_pipe_gives_what_the_file_gives() {
  local clip clips=(a.wav a.flac a.ogg a.caf a.aiff)
  ! gst-inspect-1.0 --exists wavpackdec || clips+=(a.wv) # conda-forge has none
  for clip in "${clips[@]}"; do
    sox "$voice" "$clip"
  done
  sox "$voice" -e ima-adpcm adpcm.wav
  gst-launch-1.0 -q filesrc location="$voice" ! wavparse ! audioconvert ! audioresample ! opusenc \
    ! mp4mux ! filesink location=index-last.mp4
  mkfifo fifo
  for clip in "${clips[@]}" adpcm.wav index-last.mp4; do
    cat "$clip" >fifo &
    # shellcheck disable=SC2094
    mpkm verify --json "$(model team)" "$clip" - fifo <(cat "$clip") < <(cat "$clip") >out || (($? == 1))
    holds out 'length == 4 and .[0].speech > 5 and (map(del(.file)) | unique | length == 1)'
  done
}

test_every_command_takes_one() {
  mpkm enroll -o file.bin --label a "$voice"
  mpkm enroll -o dash.bin --label a - < <(cat "$voice")
  sox "$voice" -t s16 - | mpkm enroll -o raw.bin --label a --raw s16:8000 /dev/stdin
  mkdir lists
  printf '%s\n' path,label -,a >lists/l.csv
  mpkm enroll -o list.bin --list lists/l.csv <"$voice"
  cmp file.bin dash.bin
  cmp file.bin raw.bin
  cmp file.bin list.bin

  mpkm listen file.bin "$voice" >expected
  sox -V1 "$voice" -t s16 - | sox -V1 -t s16 -r 8000 - -t wav - | mpkm listen file.bin - >out
  [[ -s expected ]]
  cmp expected out
  printf '%s\n' path,label "$voice,a" >enrol.csv
  exits 0 mpkm eval --json enrol.csv lists/l.csv <"$voice"
  holds out '.[0] | .target_trials == 1 and .unjudged_clips == 0'
}

test_bad_pipes_are_explained() {
  exits 2 mpkm verify "$(model team)" - </dev/null
  says err "standard input: it is empty"
  exits 2 mpkm verify "$(model team)" - <&-
  says err "standard input: it is empty"
  exits 2 mpkm verify "$(model team)" - < <(head -c 30000 "$voice")
  says err "standard input: it is truncated"
  exits 2 mpkm listen "$(model team)" - </dev/zero
  says err "standard input: its format is not recognised" --raw
  needs script
  exits 2 script -qec "mpkm verify $(model team) -" /dev/null </dev/null
  says out "it is a terminal"
}

# The pipe stays open throughout, as a recorder's does.
test_listen_reports_while_the_pipe_is_open_and_ends_on_a_signal() {
  mkfifo fifo
  mpkm listen --json "$(model team)" fifo >out 2>err &
  exec 9>fifo
  sox "$june/demo-nogo.wav" -t s16 - pad 0 4 | sox -V1 -t s16 -r 8000 - -t wav - | cat >&9
  eventually_says out '"label":"june"'
  kill -TERM $!
  wait $!
}

test_a_pipe_that_stalls_gives_up_its_turn() {
  mkfifo fifo
  mpkm listen --json "$(model team)" fifo >out 2>err &
  exec 9>fifo
  cat "$june/vm-intro.wav" >&9
  eventually_says out '"label":"june"'
  cat "$voice" >&9
  eventually_says out '"label":"allison"'
  exec 9>&-
  wait $!
  holds out "length == 2 and (.[1].start - $(soxi -D "$june/vm-intro.wav") | fabs) < 0.5"
}

test_listen_stops_when_its_output_fails() {
  sox "$voice" -t s16 turn.raw pad 0 2
  local status=0
  timeout 120 mpkm listen --raw s16:8000 "$(model team)" - >/dev/full 2>err \
    < <(while cat turn.raw; do :; done) || status=$?
  ((status == 2))
  says err "cannot write"
}

test_a_terminal_shows_the_speaker_before_the_turn_ends() {
  needs script
  local part
  mkfifo fifo
  script -qefc "mpkm listen --raw s16:8000 $(model team) fifo" /dev/null </dev/null >out &
  exec 9>fifo
  for part in {0..7}; do
    sox "$june/demo-nogo.wav" -t s16 - trim "$part" 1 >&9
    sleep 0.1
  done
  until grep -qa "speaking: june" out; do
    sox "$june/demo-nogo.wav" -t s16 - trim 1 0.5 >&9
    sleep 0.1
    ((++part < 200))
  done
  exec 9>&-
  wait $!
  # The name came before any finished line.
  head -n 1 out | grep -qa "speaking: june"
}

test_a_silent_recorder_gets_a_warning() {
  local _
  mkfifo fifo
  mpkm listen --raw s16:8000 "$(model team)" fifo 2>err &
  exec 9>fifo
  for _ in {1..600}; do
    head -c 3200 /dev/zero >&9
    grep -q "fifo: it is silent" err && break
    sleep 0.2
  done
  exec 9>&-
  wait $!
  says err "fifo: it is silent"
}

run_all
