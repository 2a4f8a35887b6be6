#!/usr/bin/env bash
# Run every test. Arguments go to `meson test`.
source scripts/common.sh

install_packages build voices test
configure build -Dgstreamer=enabled -Dtests=enabled -Dwerror=true
compile build
run_tests build "$@"
