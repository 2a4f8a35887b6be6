#!/usr/bin/env bash
# Build the Debian package into build-package/, and check it with lintian.
source scripts/common.sh

install_packages build simulator package
if is_packaged libonnxruntime-dev; then
  install_packages onnx
fi

# dpkg-buildpackage writes into the tree and beside it, so it gets a copy.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/mpkm"
tar -c --anchored --exclude=./.git --exclude=./build --exclude='./build-*' . |
  tar -x --no-same-owner -C "$scratch/mpkm"

echo "Building the package" >&2
if ! (cd "$scratch/mpkm" && dpkg-buildpackage --build=binary --no-sign) >"$scratch/log" 2>&1; then
  tail -n 60 "$scratch/log" >&2
  exit 1
fi
lintian --allow-root --fail-on error "$scratch"/*.changes

mkdir -p build-package
rm -f build-package/*.deb
cp "$scratch"/mpkm_*.deb build-package/
echo "Install it with: sudo apt install $(echo ./build-package/*.deb)"
