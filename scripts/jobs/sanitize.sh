#!/usr/bin/env bash
# Run the tests, but for the suite 'slow', under ASan and UBSan. Arguments go to `meson test`.
source scripts/common.sh

# Without the second flag, or halt_on_error below, UBSan reports a finding and lets the test pass.
flags='-fsanitize=float-cast-overflow -fno-sanitize-recover=all -fno-omit-frame-pointer -g1'
flags+=' -Wno-array-bounds' # GCC sees overruns in UBSan's own branches

steady_addresses "$@"
install_packages build simulator voices test
configure build-sanitize -Dgstreamer=enabled -Dtests=enabled -Db_sanitize=address,undefined \
  -Doptimization=2 -Dc_args="$flags"
compile build-sanitize

# The sanitizers' usual exit status of 1 is also what `mpkm verify` gives for a rejected clip.
export LSAN_OPTIONS="suppressions=$PWD/scripts/leaks.supp:print_suppressions=0"
export ASAN_OPTIONS="exitcode=99:${ASAN_OPTIONS:-}"
export UBSAN_OPTIONS="exitcode=99:halt_on_error=1:print_stacktrace=1:${UBSAN_OPTIONS:-}"
run_tests build-sanitize --no-suite slow --timeout-multiplier 2 "$@"
