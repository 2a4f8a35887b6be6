#!/usr/bin/env bash
# The command and the gate on a PipeWire of the test's own.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/support/pipewire.sh
source "$MPKM_SOURCE_ROOT/tests/support/pipewire.sh"

# record NODE COMMAND...: starts it as $recorder, and waits until it listens to that node.
record() {
  "${@:2}" >out 2>err &
  recorder=$!
  eventually is_heard "$1"
}

# hears_allison NODE [OPTION...]: `mpkm listen` records from that node, and finds her in the room.
hears_allison() {
  record "$1" mpkm listen --json --threshold -0.3 "${@:2}" "$(model allison)"
  pw-play --target room "$allison/vm-sorry.wav"
  kill -INT "$recorder"
  ends_with 0
  holds out 'max_by(.speech).label == "allison"'
}

put_headset_in_the_room() {
  eventually pw-link room:monitor_FL headset:input_FL
  eventually pw-link room:monitor_FR headset:input_FR
}

talk_through_the_gate() {
  record card env ${sanitizer:+LD_PRELOAD="$sanitizer" ASAN_OPTIONS=detect_leaks=0} \
    gst-launch-1.0 --no-fault --gst-plugin-load="$plugin" pipewiresrc \
    ! audio/x-raw,format=S16LE,rate=44100,channels=2 \
    ! mpkmclassify model="$(model allison)" gate=true ! filesink buffer-mode=unbuffered location=heard.raw
  pw-play --target room said.wav
  kill "$recorder"
  wait "$recorder" || true
  has_whole heard.raw
}

# pipewiresrc has 16 buffers, which last for less than the gate's lookahead.
test_the_gate_loses_nothing_of_pipewiresrc() {
  start_bare_pipewire
  say_without_pause
  sox -t s16 -r 44100 -c 2 said.raw said.wav pad 0.5 1
  loses_nothing talk_through_the_gate
}

# Stopping the provider crashed in up to one run of three.
test_listing_never_crashes() {
  local _
  start_bare_pipewire
  for _ in {1..20}; do
    exits 0 mpkm microphones --json
    holds out 'map(.name) == ["card", "headset"]'
  done
}

test_a_virtual_microphone_is_heard() {
  start_bare_pipewire
  put_headset_in_the_room
  hears_allison headset --source "quiet head"
}

test_the_default_needs_no_pulseaudio_service() {
  start_bare_pipewire
  hears_allison card
}

test_a_microphone_of_both_protocols_is_listed_once_and_heard() {
  start_pipewire
  put_headset_in_the_room
  exits 0 mpkm microphones --json
  holds out 'map([.name, .default, .monitor]) == [["card", true, false], ["headset", false, false],
    ["room.monitor", false, true], ["speaker.monitor", false, true]]'

  # Without a sound card, neither of GStreamer's providers hides the other.
  kill "$card"
  wait "$card" || true
  hears_allison headset --source headset
}

unplugging_is_an_error() {
  record card timeout 60 mpkm listen --source card "$(model allison)"
  kill "$card"
  ends_with 2
  says err "microphone: "
}

test_unplugging_is_an_error() {
  start_bare_pipewire
  unplugging_is_an_error
}

test_unplugging_is_an_error_through_the_pulseaudio_service() {
  start_pipewire
  unplugging_is_an_error
}

run_all
