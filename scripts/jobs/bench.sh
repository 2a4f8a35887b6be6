#!/usr/bin/env bash
# Measure speed and memory beside the peers. --write updates docs/performance.md.
source scripts/common.sh

install_packages build voices bench
configure build -Dgstreamer=enabled -Dtests=enabled
compile build tests/bench/bench tests/bench/bench-stream plugin/libgstmpkm.so
GST_PLUGIN_PATH=$PWD/build/plugin exec build/tests/bench/bench "$@"
