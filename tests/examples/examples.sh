#!/usr/bin/env bash
# The programs in examples/.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

examples=$MPKM_BUILD_ROOT/examples
python=${MPKM_TEST_GI_PYTHON:-/usr/bin/python3}

needs_gi() {
  "$python" -c 'import gi; gi.require_version("Gst", "1.0")' || skip "needs python3-gi"
}

test_the_library_alone() {
  sox "$allison/demo-congrats.wav" -r 16000 enrol.f32
  sox "$allison/demo-nogo.wav" -r 16000 same.f32
  sox "$carlo/demo-nogo.wav" -r 16000 other.f32
  exits 0 "$examples/library" enrol.f32 same.f32 other.f32
  says out "same.f32: accepted" "other.f32: rejected"
}

test_one_pipeline_enrols_and_then_verifies() {
  sox "$allison/demo-congrats.wav" first.wav pad 0 2
  sox first.wav "$carlo/vm-intro.wav" "a ! b.wav"
  exits 0 with_plugin "$examples/pipeline" me.bin "a ! b.wav"
  says err "enrolling: 100%"
  [[ $(head -n 1 out) == 2?.?" s: accepted" && $(tail -n 1 out) == 3?.?" s: rejected" ]] ||
    fail "$(cat out)"
}

test_python_listens_and_learns() {
  needs_gi
  local before learn=$MPKM_SOURCE_ROOT/examples/learn.py
  cp "$(model allison)" me.bin
  exits 0 with_plugin "$python" "$learn" me.bin "$carlo/vm-intro.wav"
  says out "s: nobody"
  cmp me.bin "$(model allison)"

  sox "$allison/demo-nogo.wav" muffled.wav lowpass 900
  before=$(mpkm verify --json --threshold -9 me.bin muffled.wav | jq .score)
  exits 0 with_plugin "$python" "$learn" me.bin muffled.wav allison
  exits 0 mpkm verify --json --threshold -9 me.bin muffled.wav
  holds out ".[0].score > $before"
  exits 1 with_plugin "$python" "$learn" missing.bin muffled.wav
  says err missing.bin
}

test_python_can_keep_results() {
  needs_gi
  cp "$(model allison)" me.bin
  cp "$allison/demo-nogo.wav" clip.wav
  exits 0 with_plugin "$python" "$MPKM_SOURCE_ROOT/tests/examples/keep.py"
}

run_all
