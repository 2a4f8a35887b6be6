#!/usr/bin/env bash
# Change properties, models and states while playing, under ThreadSanitizer.
source scripts/common.sh

install_packages build voices test
configure build-races -Dgstreamer=enabled -Dtests=enabled -Dsimulator=disabled -Dwerror=true \
  -Db_sanitize=thread -Doptimization=1
compile build-races plugin/libgstmpkm.so tests/plugin/test-stress

# ThreadSanitizer of GCC 12 cannot place its shadow memory where a kernel randomises addresses more
# than it expects.
wrapper=()
setarch -R true 2>/dev/null && wrapper=(--wrapper 'setarch -R')
export TSAN_OPTIONS="halt_on_error=1 ignore_noninstrumented_modules=1 ${TSAN_OPTIONS:-}"
run_tests build-races "${wrapper[@]}" stress
