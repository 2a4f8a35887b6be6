#!/usr/bin/env bash
# Holds the defaults to the accuracy that they have today on the public corpora.
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

data=$MPKM_TEST_DATA

needs_data() {
  [[ -d $data ]] || skip "needs ../shared/data"
}

# rates CORPUS LIST...: the error rates of each list, in `out`.
rates() {
  needs_data
  local lists=("${@:2}")
  lists=("${lists[@]/#/$data/$1/}")
  exits 0 mpkm eval --json "$data/$1/enrol.csv" "${lists[@]/%/.csv}"
}

# at_most FIELD LIMIT...: a limit for each list, in percent.
at_most() {
  local limits=("${@:2}") IFS=,
  holds out "[map(100 * .$1), [${limits[*]}]] | transpose | all(.[0] != null and .[0] <= .[1])"
}

test_days() {
  rates days test test-same-day
  at_most eer 6.9 5.9
  at_most false_accept_rate 1 1
  at_most false_reject_rate 49 33
}

test_children() {
  rates children test
  at_most eer 4.4
  at_most false_accept_rate 2
  at_most false_reject_rate 14
}

test_an4() {
  rates an4 test test-mic test-noise test-room
  at_most eer 2.8 3.8 8.6 4.3
  at_most false_accept_rate 1 2 2 2
  at_most false_reject_rate 10 10 25 13
}

test_libri() {
  rates libri test
  at_most eer 1.5
  at_most false_accept_rate 1
  at_most false_reject_rate 10
}

test_fsdd() {
  rates fsdd test
  at_most eer 5
  at_most false_accept_rate 2
  at_most false_reject_rate 10
}

# jackson_errors [PROPERTY...]
jackson_errors() {
  exits 0 launch -m mpkmclipsrc location="$data/fsdd/jackson-test.csv" ! \
    mpkmclassify model=jackson.bin pause=0 "$@" ! fakesink
  paste <(finals accepted) <(finals clip-label) |
    awk '{ right += ($1 == "true") == ($2 == "jackson") } END { print "{\"error_rate\": " 1 - right / 256 "}" }'
}

test_jackson_pipelines() {
  needs_data
  exits 0 launch mpkmclipsrc location="$data/fsdd/jackson-train.csv" ! \
    mpkmtrain model=jackson.bin target=jackson ! fakesink
  jackson_errors >rates
  jackson_errors guests=0.1 >>rates
  mv rates out
  at_most error_rate 3.6 1.2
}

# Three families of five, on other days. Each person is enrolled alone.
test_families() {
  needs_data
  local person count=0 family
  for person in "$data"/days/enrol/*; do
    ((count < 15)) || break
    mpkm enroll -o "$((count++ / 5)).bin" --append --label "${person##*/}" "$person"
  done
  for family in 0 1 2; do
    mpkm eval --json --guests 0.1 $family.bin "$data/days/test.csv"
  done >families
  jq -s '{unnamed: (1 - (map(.named_rightly_rate) | add / 3)), misnamed: (map(.named_wrongly_rate) | add / 3),
    guests: (map(.guests_named_rate) | add / 3)}' families >out
  at_most unnamed 22
  at_most misnamed 1
  at_most guests 12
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
