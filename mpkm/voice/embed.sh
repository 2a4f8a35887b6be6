#!/bin/sh
# Prints the background file as C.
set -eu
bytes=$(od -An -v -tu1 "$1")
echo '#include "mpkm/voice/background.h"'
echo 'const uint8_t mpkm_background_bytes[] = {'
echo "$bytes" | sed 's/ *\([0-9][0-9]*\)/\1,/g'
echo '};'
echo 'const size_t mpkm_background_size = sizeof mpkm_background_bytes;'
