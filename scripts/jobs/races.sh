#!/usr/bin/env bash
# Change properties, models and states while playing a file or a live stream, under ThreadSanitizer.
source scripts/common.sh

steady_addresses "$@"
install_packages build voices test
configure build-races -Dgstreamer=enabled -Dtests=enabled -Dsimulator=disabled \
  -Db_sanitize=thread -Doptimization=1

# GLib's slice allocator would hand memory from thread to thread unseen.
export G_SLICE=always-malloc
export TSAN_OPTIONS="halt_on_error=1 ignore_noninstrumented_modules=1 ${TSAN_OPTIONS:-}"
run_tests build-races stress
