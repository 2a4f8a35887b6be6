#!/usr/bin/env bash
# The documented pipelines that listen to a microphone. usage: live.sh pulseaudio|pipewire
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/support/pipewire.sh
source "$MPKM_SOURCE_ROOT/tests/support/pipewire.sh"
# shellcheck source=tests/examples/pipelines.sh
source "$MPKM_SOURCE_ROOT/tests/examples/pipelines.sh"

sound_server=$1

# start_line KIND: starts it as $live, and waits until it listens to the microphone.
start_line() {
  find_words "$1"
  env ${sanitizer:+LD_PRELOAD="$sanitizer" ASAN_OPTIONS=detect_leaks=0} timeout 200 \
    gst-launch-1.0 --no-fault --gst-plugin-load="$plugin" "${words[@]}" >out 2>err &
  live=$!
  eventually has_streams source-outputs 1
}

# The source warns whenever it drops samples.
test_enrol_from_the_microphone() {
  "start_$sound_server"
  start_line live_enrol
  paplay -d room "$allison/demo-instruct.wav" &
  wait "$live" || fail "$(cat err)"
  ! grep -i warning out err || fail "audio was lost"
  exits 0 mpkm verify me.bin "$allison/demo-nogo.wav"
}

# Succeeds if the loudspeaker played every sample of said.raw, but for its ends, in one piece.
talk_through_the_gate() {
  local recorder
  start_line live_gate
  parec -d speaker.monitor --raw --latency-msec=100 >played.raw &
  recorder=$!
  eventually has_streams source-outputs 2
  eventually has_streams sink-inputs 1
  sox -t s16 -r 44100 -c 2 said.raw -t s16 - pad 1 2 | paplay -d room --raw
  kill "$live" "$recorder"
  wait "$live" "$recorder" || true
  ! grep -i warning out err && has_whole played.raw
}

test_gate_from_the_microphone_to_the_loudspeaker() {
  "start_$sound_server"
  mpkm enroll -o team.bin --label alice "$allison/demo-congrats.wav"
  say_without_pause
  loses_nothing talk_through_the_gate
}

run_all
