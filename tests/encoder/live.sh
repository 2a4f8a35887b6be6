#!/usr/bin/env bash
# A microphone on a PulseAudio of the test's own, with the encoder slowed tenfold. That is the
# network in MPKM_TEST_NETWORK, or else the stand-in.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"
# shellcheck source=tests/support/pulseaudio.sh
source "$MPKM_SOURCE_ROOT/tests/support/pulseaudio.sh"

network=${MPKM_TEST_NETWORK:-$scratch/net.onnx}
MPKM_SLOWED_MODULE=$MPKM_BUILD_ROOT/onnx/mpkm-onnx.so
if [[ ! ${MPKM_TEST_NETWORK:-} ]]; then
  echo 1 >"$network"
  MPKM_SLOWED_MODULE=$MPKM_BUILD_ROOT/tests/encoder/stand-in.so
fi
export MPKM_SLOWED_MODULE MPKM_ONNX_MODULE=$MPKM_BUILD_ROOT/tests/encoder/slowed.so

# Two voices at once keep the built-in machines unsure.
prepare() {
  start_pulseaudio
  MPKM_ONNX_MODULE=$MPKM_SLOWED_MODULE mpkm enroll -o me.bin --encoder "$network" "$allison/demo-congrats.wav"
  sox -m {"$allison","$carlo"}/demo-nogo.wav -t s16 -r 44100 -c 2 said.raw trim 0 6
}

# A source that is held up for longer than its buffer of 0.2 s drops samples, and warns of it.
talk_through_the_elements() {
  gst-launch-1.0 --no-fault -me --gst-plugin-load="$plugin" pulsesrc ! audio/x-raw,format=S16LE,rate=44100,channels=2 \
    ! mpkmtrain model=new.bin encoder="$network" ! mpkmclassify model=me.bin encoder="$network" \
    ! tee name=t ! filesink async=false location=passed.raw \
    t. ! mpkmclassify model=me.bin encoder="$network" gate=true ! filesink async=false location=gated.raw \
    >out 2>err &
  recorder=$!
  eventually has_streams source-outputs 1
  sox -t s16 -r 44100 -c 2 said.raw -t s16 - pad 0.5 1.5 | paplay -d room --raw
  kill -INT "$recorder"
  ends_with 0
  ! grep -i "record audio fast enough" out err && has_whole passed.raw
}

test_the_elements_lose_no_sample() {
  prepare
  loses_nothing talk_through_the_elements
  says out 'asked=(boolean)true' 'model=(string)new.bin'
  [[ $(wc -c <gated.raw) == $(wc -c <passed.raw) ]]
}

# The loudspeaker drops what comes later than the gate's latency. At this threshold all speech passes.
talk_through_the_gate() {
  local player
  gst-launch-1.0 --no-fault -me --gst-plugin-load="$plugin" pulsesrc \
    ! mpkmclassify model=me.bin encoder="$network" gate=true threshold=-1 \
    ! pulsesink drift-tolerance=200000 >out 2>err &
  recorder=$!
  parec -d speaker.monitor --raw --latency-msec=100 >played.raw &
  player=$!
  eventually has_streams source-outputs 2
  eventually has_streams sink-inputs 1
  sox -t s16 -r 44100 -c 2 said.raw -t s16 - pad 1 1.5 | paplay -d room --raw
  kill "$recorder" "$player"
  wait "$recorder" "$player" || true
  has_whole played.raw
}

test_the_gate_keeps_its_latency() {
  prepare
  loses_nothing talk_through_the_gate
  says out 'asked=(boolean)true'
}

# Whole turns, though Ctrl-C comes while the encoder may still be busy.
talk_to_listen() {
  mpkm listen --json --encoder "$network" me.bin >out 2>err &
  recorder=$!
  eventually has_streams source-outputs 1
  sox -t s16 -r 44100 -c 2 said.raw -t s16 - pad 0.5 0.3 | paplay -d room --raw
  kill -INT "$recorder"
  ends_with 0
  jq -es '.[-1].end - .[0].start - 5.9 | fabs < 0.2' out
}

test_listen_loses_no_speech() {
  prepare
  loses_nothing talk_to_listen
  holds out 'any(.asked)'
}

run_all
