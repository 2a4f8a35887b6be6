#!/usr/bin/env bash
# Record today's functions, elements and commands in tests/abi/, as promised from now on.
source scripts/common.sh
source tests/abi/interfaces.sh

install_packages build test
configure build -Dgstreamer=enabled
compile build plugin/libgstmpkm.so tools/mpkm

export LC_ALL=C MPKM_SOURCE_ROOT=$PWD
library=$(describe_library "$PWD/build")
names=$(describe_names "$PWD/build")
baseline=tests/abi/libmpkm-$(meson introspect --projectinfo build | jq -r .version).abi
echo "$library" >"$baseline"
sort -u -o tests/abi/names.txt tests/abi/names.txt - <<<"$names"
echo "Wrote $baseline, and added to tests/abi/names.txt" >&2
