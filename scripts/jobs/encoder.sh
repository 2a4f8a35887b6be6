#!/usr/bin/env bash
# Get ONNX Runtime, build and test the encoder's module, and measure it: [--tests-only | --calibrate | --write].
source scripts/common.sh

folder=build-encoder
prefix=$PWD/$folder/conda
maker=../shared/encoder/make
network=$PWD/$folder/campplus.onnx

# Fits the constants in mpkm/voice/embedding/ to the network, on the training voices.
calibrate() {
  local cache=build/training-data music=(/usr/share/asterisk/moh/*.g722)
  source background/decode.sh
  decode $cache/activity/music s16le "${music[@]:0:${#music[@]}-2}"
  compile $folder background/trainer-bridge.so onnx/mpkm-onnx.so
  # SciPy would load the system's C++ library first, which may be too old for the runtime.
  LD_PRELOAD=${prefix:+$prefix/lib/libstdc++.so.6} /usr/bin/python3 -B -m background.encoder \
    $folder/background/trainer-bridge.so "$network" ../shared/data $cache/voices $cache/activity/music \
    background/format-2.bin $folder/cues.pickle mpkm/voice/embedding/weights.h $folder/scores.csv
  # Its scores name nearly all of a family without letting in many guests.
  /usr/bin/python3 -B -m background.rivals.fit --named 0.03 $folder/scores.csv mpkm_fused_answer_weights \
    mpkm/voice/embedding/answer_weights.h
}

install_packages build voices test encoder
if pkg-config --exists libonnxruntime; then
  prefix=
elif is_packaged libonnxruntime-dev; then
  install_packages onnx
  prefix=
elif [[ ! -f $prefix/lib/libonnxruntime.so ]]; then
  install_conda "$prefix" 'onnxruntime-cpp=*=*cpu*' || skip_job "conda-forge gave no ONNX Runtime"
fi
configure $folder -Donnx=enabled -Donnx-prefix="$prefix" -Dgstreamer=enabled -Dtests=enabled \
  -Dsimulator=disabled -Dwerror=true

# `./run lint` lacks the runtime's header.
clang-tidy --quiet -p $folder onnx/*.c 2>/dev/null

if [[ ${1:-} == --tests-only ]]; then
  run_tests $folder onnx
  exit
fi
if [[ ! -x $maker || ! -d ../shared/data/days ]]; then
  echo "skipped: the measurements need ../shared"
  run_tests $folder --suite encoder
  exit
fi

install_packages encoder-measure
if [[ ! -f $network ]]; then
  $maker "$network.new"
  mv "$network.new" "$network"
fi
if [[ ${1:-} == --calibrate ]]; then
  install_packages activity background
  calibrate
  exit
fi
MPKM_TEST_NETWORK=$network run_tests $folder --suite encoder

install_packages activity accuracy
compile $folder tools/mpkm plugin/libgstmpkm.so tests/accuracy/answers tests/plugin/turns
[[ ${1:-} == --write ]] && pages=docs || pages=$folder
cp -u docs/encoder.md $folder/
PATH=$PWD/$folder/tools:$PATH GST_PLUGIN_PATH=$PWD/$folder/plugin LC_ALL=C.UTF-8 /usr/bin/python3 -B \
  tests/accuracy/measure/main.py --data ../shared/data --build $folder --docs "$pages" --encoder "$network"

[[ -d $folder/venv ]] || /usr/bin/python3 -m venv $folder/venv
$folder/venv/bin/pip install --quiet kaldi-native-fbank onnxruntime sherpa-onnx soundfile
$folder/venv/bin/python tests/bench/encoder.py $folder "$network" ../shared/data/days |
  tee $folder/cost.md
[[ ${1:-} != --write ]] || write_figures docs/encoder.md cost $folder/cost.md
