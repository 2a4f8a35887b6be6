#!/usr/bin/env bash
# The microphone paths, on a PulseAudio server of the test's own whose sources are null sinks.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/tools/completions.sh
source "$MPKM_SOURCE_ROOT/tests/tools/completions.sh"
# shellcheck source=tests/support/pulseaudio.sh
source "$MPKM_SOURCE_ROOT/tests/support/pulseaudio.sh"

start_server() {
  start_pulseaudio
  pactl set-default-sink room
}

is_recording() {
  [[ $(pactl list short source-outputs) == *protocol-native* ]]
}

# record COMMAND...: starts it as $recorder, and waits until it listens.
record() {
  "$@" >out 2>err &
  recorder=$!
  eventually is_recording
}

test_enroll_ends_by_itself_and_shows_a_meter() {
  needs script
  start_server
  record timeout 120 script -qec "mpkm enroll -o me.bin --mic --speech-time 6" /dev/null </dev/null
  paplay "$allison/demo-instruct.wav" &
  ends_with 0
  says out '[####' "of 6 s of speech" "Enrolled me in me.bin"
  mpkm verify --json me.bin {"$allison","$carlo"}/demo-nogo.wav >out || (($? == 1))
  holds out '.[0].score > .[1].score + 0.2'
}

test_mpkmtrain_ends_by_itself() {
  start_server
  record stock timeout 120 gst-launch-1.0 --gst-plugin-load="$plugin" -m autoaudiosrc \
    ! mpkmtrain model=me.bin label=me speech-time=5000000000 ! fakesink
  paplay "$allison/demo-instruct.wav" &
  ends_with 0
  says out 'final=(boolean)true, model=(string)me.bin' 'Got EOS'
  exits 0 mpkm info me.bin
}

test_ctrl_c_cancels_an_enrolment() {
  start_server
  cp "$(model allison)" me.bin
  record mpkm enroll -o me.bin --mic
  kill -INT "$recorder"
  ends_with 130
  says err 'this will replace the label "allison"' cancelled
  cmp me.bin "$(model allison)"
}

test_ctrl_c_ends_listening_with_the_last_turn() {
  start_server
  record mpkm listen --json --threshold -0.3 "$(model team)"
  paplay "$june/vm-intro.wav"
  kill -INT "$recorder"
  ends_with 0
  holds out 'max_by(.speech).label == "june"'
}

test_a_lost_or_missing_microphone_is_an_error() {
  start_server
  record mpkm listen "$(model team)"
  kill "$server"
  ends_with 2
  says err microphone
  wait "$server" || true
  exits 2 mpkm enroll -o me.bin --mic
  says err "microphone: none was found"
  exits 2 mpkm microphones
  says err "none was found"
}

# Adds a microphone that hears what is played to the sink "desk". The default one stays silent.
plug_in_headset() {
  pactl load-module module-null-sink sink_name=desk norewinds=1 >/dev/null
  headset=$(pactl load-module module-remap-source master=desk.monitor source_name=usb.1 \
    "source_properties='device.description=\"Zoe Headset ! x\"'")
  pactl set-default-source room.monitor
}

test_microphones_are_listed_and_chosen() {
  start_server
  plug_in_headset
  exits 0 mpkm microphones
  says out usb.1 "Zoe Headset ! x" "(hears what is played) (default)"
  exits 0 mpkm microphones --json
  holds out 'map([.name, .default, .monitor]) ==
    [["usb.1", false, false], ["desk.monitor", false, true], ["room.monitor", true, true],
     ["speaker.monitor", false, true]]'
  exits 2 mpkm listen --source webcam "$(model team)"
  says err '"webcam"' "mpkm microphones"
  exits 2 mpkm enroll -o me.bin --source .monitor
  says err "could mean desk.monitor or "
  [[ ! -f /usr/share/bash-completion/bash_completion || $(completions listen --source u) == usb.1 ]]

  record timeout 120 mpkm enroll -o me.bin --source "headset ! X" --speech-time 5
  paplay --device desk "$allison/demo-instruct.wav" &
  ends_with 0
  [[ -s me.bin ]]

  record mpkm listen --source usb.1 me.bin
  pactl unload-module "$headset"
  ends_with 2
  says err "microphone: usb.1 is gone"
}

# GStreamer 1.28's device monitor crashed in one such run of three.
test_without_a_server_nothing_is_found_every_time() {
  local _
  for _ in {1..20}; do
    exits 2 mpkm microphones
    says err "none was found"
  done
}

# with_mock COMMAND...: with the devices of tests/tools/provider.c.
with_mock() {
  gst-inspect-1.0 --exists fakesink
  cp "$GST_REGISTRY" registry.bin
  GST_REGISTRY=$PWD/registry.bin GST_PLUGIN_PATH=$MPKM_BUILD_ROOT/tests/tools "$@"
}

test_a_provider_is_waited_for_and_never_stopped() {
  exits 0 with_mock mpkm microphones
  says out fakesink filesrc
}

test_a_device_that_cannot_record_is_an_error() {
  exits 2 with_mock mpkm listen --source fakesink "$(model allison)"
  says err "microphone: it cannot be recorded from" fakesink
  exits 2 with_mock mpkm listen --source filesrc "$(model allison)"
  says err "microphone: No file name"
}

test_a_silent_microphone_gets_a_warning() {
  start_server
  record mpkm listen "$(model team)"
  eventually grep -q "microphone: it is silent" err
  kill -INT "$recorder"
  ends_with 0
}

run_all
