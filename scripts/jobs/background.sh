#!/usr/bin/env bash
# Retrain the built-in tables from DATA (default ../shared/data): see docs/method.md.
source scripts/common.sh
export LC_ALL=C

data=${1:-../shared/data}
for folder in ambience background rooms sounds voices; do
  if [[ ! -d $data/$folder ]]; then
    echo "$data has no $folder/. It must hold the training folders that docs/method.md lists." >&2
    exit 2
  fi
done

install_packages build activity background
configure build
tools=build/background
cache=build/training-data

# Each table is trained with those before it built in.
compile build background/train-activity
background/activity/train.sh $tools/train-activity "$data" $cache/activity background/activity.bin

compile build background/train-sounds
background/sounds/train.sh $tools/train-sounds "$data" $cache/sounds background/sounds.bin

compile build background/train-blocks background/trainer-bridge.so
/usr/bin/python3 -B -m background.voices $tools "$data" $cache/voices $cache/activity/music \
  background/activity.bin background/format-2.bin

compile build background/warnings-bridge.so
/usr/bin/python3 -B -m background.warnings $tools/warnings-bridge.so "$data" $cache/voices \
  $cache/activity/music mpkm/voice/audit/weights.h

compile build background/trainer-bridge.so
/usr/bin/python3 -B -m background.rivals.score $tools/trainer-bridge.so "$data" $cache/voices \
  $cache/activity/music background/format-2.bin $cache/scores.csv
/usr/bin/python3 -B -m background.rivals.fit $cache/scores.csv mpkm_speaker_answer_weights \
  mpkm/voice/speaker/answer_weights.h
echo "Wrote the tables in background/, audit/weights.h and speaker/answer_weights.h" >&2
