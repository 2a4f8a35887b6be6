#!/usr/bin/env bash
# Get ONNX Runtime, build and test the encoder's module, and measure it unless --tests-only.
source scripts/common.sh

folder=build-encoder
prefix=$PWD/$folder/conda
maker=../shared/encoder/make
network=$PWD/$folder/campplus.onnx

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
MPKM_TEST_NETWORK=$network run_tests $folder --suite encoder

[[ -d $folder/venv ]] || /usr/bin/python3 -m venv $folder/venv
$folder/venv/bin/pip install --quiet kaldi-native-fbank onnxruntime sherpa-onnx soundfile
$folder/venv/bin/python tests/bench/encoder.py $folder "$network" ../shared/data/days |
  tee $folder/cost.md
[[ ${1:-} != --write ]] || write_figures docs/encoder.md cost $folder/cost.md
