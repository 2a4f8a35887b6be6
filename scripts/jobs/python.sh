#!/usr/bin/env bash
# Build the Python package, then lint and test it; needs PyPI. `measure` measures the service.
source scripts/common.sh

install_packages build voices python
configure build-python -Dgstreamer=enabled -Dwerror=true
compile build-python tools/mpkm

# The tests get the wheel, as a user does. The environment is kept for the next run.
bin=build-python/venv/bin
export PIP_DISABLE_PIP_VERSION_CHECK=1
[[ -x $bin/pip ]] || /usr/bin/python3 -m venv build-python/venv
echo "Building the wheel in build-python" >&2
rm -rf build-python/*.whl build-wheel
$bin/pip wheel --quiet --no-deps --config-settings build-dir=build-wheel --wheel-dir build-python .
wheel=$(echo build-python/*.whl)
$bin/pip install --quiet --no-compile "${wheel}[encoder,wyoming,test]"
$bin/pip install --quiet --no-deps --force-reinstall "$wheel"

if [[ ${1:-} == measure ]]; then
  exec $bin/python python/tests/measure.py "${@:2}"
fi

lint() {
  $bin/flake8 python
  (cd python && "../$bin/mypy" --strict --cache-dir=../build-python/mypy mpkm declare.py)
  # A Node.js that is not Debian's does not look in Debian's folder.
  NODE_PATH=/usr/share/nodejs eslint --format unix python/mpkm
}

stage lint lint
stage tests $bin/pytest "$@"
close_stages
