#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# An installation that was moved elsewhere must load its own simulator, and only when asked to.
# installed.sh PREFIX BINDIR LIBDIR
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

root="$(realpath "$scratch")/moved here"
meson install -C "$MPKM_BUILD_ROOT" --no-rebuild --quiet --destdir "$scratch/staged" >&2 || exit
mv "$scratch/staged$1" "$root"
bin=$root/$2
module=$root/$3/mpkm/mpkm-sim.so
export LD_LIBRARY_PATH=$root/$3

# loads MODULE COMMAND...: the command succeeds with that simulator, or with none for "".
loads() {
  exits 0 env LD_DEBUG=files "${@:2}"
  [[ $(sed -n 's/.*calling init: \(.*mpkm-sim\.so\)$/\1/p' err | sort -u) == "$1" ]]
}

test_the_shared_library_finds_its_simulator_and_fits_a_table() {
  echo x,y,class >table.csv
  for i in {1..30}; do
    echo "$((i * 7 % 11 + i % 3 * 4)),$((i * 5 % 13)),class$((i % 3))"
  done >>table.csv
  loads '' "$bin/mpkm" fit --label-column class -o cpu.bin table.csv
  loads "$module" "$bin/mpkm" fit --label-column class -o sim.bin --backend fpga table.csv
  cmp cpu.bin sim.bin
}

test_a_statically_linked_program_finds_it_too() {
  cp "$MPKM_BUILD_ROOT/tests/fpga/test-uio" "$bin/static"
  loads "$module" "$bin/static"
}

run_all
