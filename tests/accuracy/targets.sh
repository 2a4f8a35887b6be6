#!/usr/bin/env bash
# Holds the defaults to their accuracy targets on the public corpora.
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

data=$MPKM_TEST_DATA

needs_data() {
  [[ -d $data ]] || skip "needs ../shared/data"
}

test_an4() {
  needs_data
  exits 0 mpkm eval --json "$data"/an4/{enrol,test,test-mic,test-noise,test-room}.csv
  holds out '[map(.eer), [0.028, 0.038, 0.08, 0.034]] | transpose | all(.[0] <= .[1])'
  holds out 'all(.false_accept_rate <= 0.02)'
  holds out '.[0] | .false_accept_rate <= 0.01 and .false_reject_rate <= 0.1'
}

test_libri() {
  needs_data
  exits 0 mpkm eval --json "$data"/libri/{enrol,test}.csv
  holds out '.[0] | .eer <= 0.015 and .false_accept_rate <= 0.01 and .false_reject_rate <= 0.1'
}

test_fsdd() {
  needs_data
  exits 0 mpkm eval --json "$data"/fsdd/{enrol,test}.csv
  holds out '.[0] | .eer <= 0.042 and .false_accept_rate <= 0.02 and .false_reject_rate <= 0.15'
}

test_jackson_pipelines() {
  needs_data
  exits 0 launch mpkmclipsrc location="$data/fsdd/jackson-train.csv" ! \
    mpkmtrain model=jackson.bin target=jackson ! fakesink
  exits 0 launch -m mpkmclipsrc location="$data/fsdd/jackson-test.csv" ! \
    mpkmclassify model=jackson.bin pause=0 ! fakesink
  local right
  right=$(paste <(finals accepted) <(finals clip) | awk '($1 == "true") == ($0 ~ /_jackson_/)' | wc -l)
  ((right >= 254)) || fail "only $right of 256 are right"
}

test_sounds_are_nobody() {
  needs_data
  printf '%s,sound\n' "$data"/sounds/*/2-* | sed '1i path,label' >sounds.csv
  exits 0 mpkm eval --json "$data/libri/enrol.csv" sounds.csv
  holds out '.[0] | .impostor_trials > 700 and .false_accept_rate <= 0.005'
}

test_sound_classes() {
  needs_data
  local fold file
  for fold in 1 2; do
    for file in "$data"/sounds/*/"$fold"-*; do
      echo "\"$file\",$(basename "${file%/*}")"
    done | sed '1i path,label' >$fold.csv
  done
  for fold in 1 2; do
    exits 0 mpkm enroll -o $fold.bin --task sound --list $fold.csv
    mpkm verify --json $fold.bin "$data"/sounds/*/$((3 - fold))-* >out || (($? == 1))
    holds out '(map(select(.label == (.file | split("/")[-2]))) | length) >= 0.7 * length'
  done
}

run_all
