#!/usr/bin/env bash
# SPDX-License-Identifier: LGPL-2.1-or-later
# An installation that was moved elsewhere must load its own simulator, and only when asked to.
# installed.sh PREFIX BINDIR LIBDIR
set -uo pipefail
# shellcheck source=tests/fpga/tap.sh
source "$(dirname "${BASH_SOURCE[0]}")/tap.sh"

build=${MPKM_BUILD_ROOT:?}
work=$(realpath "$(mktemp -d)")
trap 'rm -rf "$work"' EXIT
meson install -C "$build" --no-rebuild --quiet --destdir "$work/staged" >&2 || exit
root="$work/moved here"
mv "$work/staged$1" "$root"
bin=$root/$2
module=$root/$3/mpkm/mpkm-sim.so
export LD_LIBRARY_PATH=$root/$3

# loads MODULE COMMAND...: the command succeeds with that simulator, or with none for "".
loads() {
  LD_DEBUG=files "${@:2}" >/dev/null 2>"$work/loaded" &&
    [[ $(sed -n 's/.*calling init: \(.*mpkm-sim\.so\)$/\1/p' "$work/loaded" | sort -u) == "$1" ]]
}

{
  echo x,y,class
  for i in {1..30}; do
    echo "$((i * 7 % 11 + i % 3 * 4)),$((i * 5 % 13)),class$((i % 3))"
  done
} >"$work/table.csv"
fit=("$bin/mpkm" fit --label-column class "$work/table.csv")
cp "$build/tests/fpga/test-uio" "$bin/static"

check 'the CPU backend loads no simulator' loads '' "${fit[@]}" -o "$work/cpu.bin"
check 'the shared library finds its simulator' \
  loads "$module" "${fit[@]}" -o "$work/sim.bin" --backend fpga
check 'which fits a table as the CPU does' cmp "$work/cpu.bin" "$work/sim.bin"
check 'a statically linked program finds it too' loads "$module" "$bin/static"
finish
