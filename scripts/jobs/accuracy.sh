#!/usr/bin/env bash
# Measure all accuracy tables, or those named: [DATA, default ../shared/data] [TABLE...].
source scripts/common.sh

data=../shared/data
if [[ ${1:-} == */* || -d ${1:-}/an4 ]]; then
  data=$1
  shift
fi
for corpus in ambience an4 children days fsdd libri rooms sounds voices; do
  if [[ ! -d $data/$corpus ]]; then
    echo "$data has no $corpus/. It must hold the corpora that docs/accuracy.md lists." >&2
    exit 2
  fi
done

install_packages build voices activity accuracy
configure build -Dgstreamer=enabled -Dtests=enabled
compile build tools/mpkm plugin/libgstmpkm.so tests/accuracy/{answers,upkeep} tests/plugin/turns

export PATH=$PWD/build/tools:$PATH GST_PLUGIN_PATH=$PWD/build/plugin LC_ALL=C.UTF-8
/usr/bin/python3 -B tests/accuracy/measure/main.py --data "$data" --build build --docs docs "$@"
