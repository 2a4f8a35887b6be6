#!/usr/bin/env bash
# Test what depends on GStreamer against conda-forge's newest. Arguments go to `meson test`.
source scripts/common.sh

folder=build-gstreamer
prefix=$PWD/$folder/conda

# gst-libav is left out: it lags behind, and would hold the others back. GStreamer's pkg-config
# files need those of zlib and expat.
install_conda "$prefix" gstreamer gst-plugins-{base,good} pygobject json-glib libsndfile zlib expat
install_packages build voices test

export PKG_CONFIG_PATH=$prefix/lib/pkgconfig:$prefix/share/pkgconfig
configure $folder -Dgstreamer=enabled -Dtests=enabled -Dsimulator=disabled -Dwerror=true

export PATH=$prefix/bin:$PATH MPKM_TEST_GI_PYTHON=$prefix/bin/python3
gst-inspect-1.0 --version
(($#)) || set -- --suite={examples,media,plugin,tools}
run_tests $folder "$@"
