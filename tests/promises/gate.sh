#!/usr/bin/env bash
# For streams.c: gate.sh MODEL THRESHOLD [TARGET] passes in.raw through the gate, into out.raw.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

launch -q filesrc location=in.raw \
  ! rawaudioparse pcm-format=f32le sample-rate=16000 num-channels=1 \
  ! mpkmclassify model="$1" threshold="$2" ${3:+target="$3"} gate=true ! filesink location=out.raw
