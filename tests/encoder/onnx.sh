#!/usr/bin/env bash
# The ONNX module, on tiny networks of each layout that show what they were given.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

kaldi=$MPKM_SOURCE_ROOT/tests/mfcc/kaldi
have_runtime=$1
unset MPKM_ONNX_MODULE

needs_runtime() {
  [[ $have_runtime == true ]] || skip "needs ONNX Runtime, which ./run encoder gets"
  /usr/bin/python3 -c 'import onnx' 2>/dev/null || skip "needs python3-onnx"
}

# network FILE GRAPH [KEY=VALUE...]
network() {
  /usr/bin/python3 "$MPKM_SOURCE_ROOT/tests/encoder/network.py" "$1" "net $2" "${@:3}"
}

# embed NETWORK [OTHER]: of the reference's samples.
embed() {
  perl -ane 'print pack "f*", map $_ / 32768, @F' "$kaldi/samples.txt" |
    "$MPKM_BUILD_ROOT/tests/encoder/embed" "$@"
}

# points_as NETWORK: its embedding has the direction of the numbers on standard input.
points_as() {
  cat >expected
  exits 0 embed "$1"
  awk 'NR == FNR { value[NR] = $1; squares += $1 * $1; count = NR; next }
    { if (($1 - value[FNR] / sqrt(squares)) ^ 2 > 1e-9) wrong++ }
    END { exit wrong || FNR != count }' expected out || fail "$1 was not given what was expected"
}

# slice OUTPUT INPUT AXIS START END: nodes that take a part of a tensor.
slice() {
  echo "$1_axis = Constant <value = int64[1] {$3}> ()
    $1_start = Constant <value = int64[1] {$4}> ()
    $1_end = Constant <value = int64[1] {$5}> ()
    $1 = Slice($2, $1_start, $1_end, $1_axis)"
}

# fbank_network FILE INPUT OUTPUT [KEY=VALUE...]: gives six frames less the first, so that the mean
# cancels. That frame is silent and at the floor, so the samples' scale does not. The declared size
# is wrong, as in some published files.
fbank_network() {
  network "$1" "(float[N, T, 80] $2) => (float[N, 192] $3) {
    $(slice first "$2" 1 0 1) $(slice rest "$2" 1 1 7)
    steps = Sub(rest, first)
    $3 = Flatten(steps) }" "${@:4}"
}

# kaldi_steps WINDOW: what that network gives for the reference.
kaldi_steps() {
  tr ' ' '\n' <"$kaldi/$1.txt" | awk 'NR <= 80 { first[NR % 80] = $1; next } { print $1 - first[NR % 80] }'
}

# refuses FILE TEXT...
refuses() {
  exits 2 embed "$1"
  says err "$@"
  [[ $(wc -l <err) == 1 && ! -s out ]] || fail "more than one line: $(cat out err)"
}

test_3d_speaker_gets_a_povey_window_on_samples_within_one() {
  needs_runtime
  fbank_network x.onnx x embedding
  fbank_network feature.onnx feature embedding
  fbank_network sherpa.onnx feats embedding framework=3d-speaker normalize_samples=1 sample_rate=16000
  for file in {x,feature,sherpa}.onnx; do
    kaldi_steps povey | points_as "$file"
  done
}

test_wespeaker_gets_a_hamming_window_on_integers() {
  needs_runtime
  fbank_network own.onnx feats embs
  fbank_network sherpa.onnx x embs framework=wespeaker normalize_samples=0
  for file in {own,sherpa}.onnx; do
    kaldi_steps hamming | points_as "$file"
  done
}

test_each_band_loses_its_mean() {
  needs_runtime
  network net.onnx "(float[1, T, 80] x) => (float[1, 81] y) {
    mean = ReduceMean <axes = [1], keepdims = 0> (x)
    hundred = Constant <value = float[1, 1] {100.0}> ()
    y = Concat <axis = 1> (mean, hundred) }"
  { printf '0\n%.0s' {1..80} && echo 1; } | points_as net.onnx
}

test_a_waveform_comes_as_it_is() {
  needs_runtime
  network net.onnx "(float[1, S] wav) => (float[1, 500] y) {
    $(slice part wav 1 400 900)
    one = Constant <value = float {1.0}> ()
    y = Add(part, one) }"
  network channels.onnx "(float[N, 1, S] audio) => (float[N, 1, 500] y) {
    $(slice part audio 2 400 900)
    one = Constant <value = float {1.0}> ()
    y = Add(part, one) }"
  for file in {net,channels}.onnx; do
    tr ' ' '\n' <"$kaldi/samples.txt" | awk 'NR > 400 && NR <= 900 { print $1 + 32768 }' | points_as "$file"
  done
}

test_the_embedding_is_found_among_several_outputs() {
  needs_runtime
  network net.onnx "(float[1, T, 80] x) => (float[1, T, 80] logits, float[1, 480] embedding) {
    $(slice first x 1 0 1) $(slice rest x 1 1 7)
    logits = Relu(x)
    steps = Sub(rest, first)
    embedding = Flatten(steps) }"
  kaldi_steps povey | points_as net.onnx
}

# As PyTorch exports CAM++. The mean of a window that is only partly filled must still be 1 here.
test_a_partial_pooling_window_is_averaged_over_what_it_holds() {
  needs_runtime
  network net.onnx "(float[1, T, 80] x) => (float[1, 81] y) {
    bands = Transpose <perm = [0, 2, 1]> (x)
    one = Constant <value = float {1.0}> ()
    lifted = Add(bands, one)
    pads = Constant <value = int64[6] {0, 0, 0, 0, 0, 0}> ()
    padded = Pad <mode = \"constant\"> (lifted, pads)
    pooled = AveragePool <ceil_mode = 1, kernel_shape = [200], pads = [0, 0], strides = [200]> (padded)
    flat = Flatten(pooled)
    unit = Constant <value = float[1, 1] {1.0}> ()
    y = Concat <axis = 1> (flat, unit) }"
  printf '1\n%.0s' {0..80} | points_as net.onnx
}

test_another_export_is_recognised_and_another_network_is_not() {
  needs_runtime
  local peaks='peaks = ReduceMax <axes = [1], keepdims = 0>'
  local shape='level = ReduceMean <axes = [1]> (peaks) shape = Sub(peaks, level)'
  network first.onnx "(float[N, T, 80] x) => (float[N, 80] y) { $peaks (x) $shape y = Identity(shape) }"
  network halves.onnx "(float[1, frames, 80] feature) => (float[1, 80] embedding) {
    small = Cast <to = 10> (feature)
    rounded = Cast <to = 1> (small)
    $peaks (rounded) $shape
    embedding = Add(shape, shape) }" framework=3d-speaker
  network other.onnx "(float[N, T, 80] x) => (float[N, 80] y) { low = Neg(x) $peaks (low) $shape y = Identity(shape) }"
  exits 0 embed halves.onnx first.onnx
  exits 2 embed other.onnx first.onnx
  says err "other.onnx: it is a different network" "get the first.onnx"
}

test_a_damaged_file_is_refused() {
  needs_runtime
  fbank_network whole.onnx x embedding
  head -c 200 whole.onnx >cut.onnx
  refuses cut.onnx "no ONNX file"
  cp "$allison/vm-sorry.wav" sound.onnx
  refuses sound.onnx "no ONNX file"
  network unknown.onnx "(float[1, T, 80] x) => (float[1, 80] y) { y = NoSuchOperator(x) }"
  refuses unknown.onnx "cannot be loaded" NoSuchOperator
}

test_a_network_of_another_kind_is_refused() {
  needs_runtime
  local mean='y = ReduceMean <axes = [1], keepdims = 0> (x)'
  network image.onnx "(float[N, 3, 224, 224] x) => (float[N, 3, 224, 224] y) { y = Relu(x) }"
  refuses image.onnx "no speaker encoder" "4 dimensions"
  network text.onnx "(int64[N, T] x) => (int64[N, T] y) { y = Identity(x) }"
  refuses text.onnx "not of 32-bit floats"
  network nemo.onnx "(float[N, 80, T] x, int64[N] length) => (float[N, T] y) { $mean }"
  refuses nemo.onnx "2 inputs"
  network bands.onnx "(float[N, T, 40] x) => (float[N, 40] y) { $mean }"
  refuses bands.onnx "neither [1, frames, 80] nor [1, samples]"
  network fixed.onnx "(float[1, 300, 80] x) => (float[1, 80] y) { $mean }"
  refuses fixed.onnx "fixed length of 300"
  network frames.onnx "(float[1, T, 80] x) => (float[1, T] y) { y = ReduceMax <axes = [2], keepdims = 0> (x) }"
  refuses frames.onnx "changed in size"
  network copy.onnx "(float[1, S] wav) => (float[1, S] y) { y = Relu(wav) }"
  refuses copy.onnx "must be 8 to 512"
  fbank_network name.onnx mels embedding
  refuses name.onnx "'mels'" "filterbank is unknown"
  fbank_network phone.onnx x embedding sample_rate=8000
  refuses phone.onnx "8000 Hz"
}

test_an_output_that_is_not_finite_is_refused() {
  needs_runtime
  network nan.onnx "(float[1, T, 80] x) => (float[1, 80] y) {
    least = ReduceMin <axes = [1], keepdims = 0> (x)
    y = Sqrt(least) }"
  refuses nan.onnx "not finite"
}

run_all
