#!/usr/bin/env bash
# The library alone, as another project's Meson subproject, on a system without GStreamer or GLib.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

test_a_subproject_needs_only_kissfft() {
  mkdir -p only-kissfft subprojects/mpkm
  cp "$(pkg-config --variable=pcfiledir kissfft-float)/kissfft-float.pc" only-kissfft
  cp "$MPKM_SOURCE_ROOT"/tests/install/app/* .
  tar -c -C "$MPKM_SOURCE_ROOT" --anchored --exclude=./.git --exclude=./build \
    --exclude='./build-*' . | tar -x -C subprojects/mpkm

  exits 0 env -u PKG_CONFIG_PATH PKG_CONFIG_LIBDIR="$PWD/only-kissfft" meson setup build
  ninja -C build --quiet -j 2 app
  [[ $(build/app) == *' warm' ]]
}

run_all
