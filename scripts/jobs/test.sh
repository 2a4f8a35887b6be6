#!/usr/bin/env bash
# Run every test. Arguments go to `meson test`.
source scripts/common.sh

install_packages build simulator voices test
configure build -Dgstreamer=enabled -Dtests=enabled
compile build
run_tests build "$@"
