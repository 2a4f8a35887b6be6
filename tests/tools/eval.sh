#!/usr/bin/env bash
# mpkm eval.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

write_lists() {
  local name clip
  echo path,label | tee enrol.csv test.csv >/dev/null
  for name in allison june; do
    echo "${!name}/demo-congrats.wav,$name" >>enrol.csv
  done
  for name in allison june carlo; do
    for clip in vm-intro vm-sorry; do
      echo "${!name}/$clip.wav,$name" >>test.csv
    done
  done
}

test_trials_are_those_of_verify_on_models_enrolled_alone() {
  write_lists
  sox -n -r 8000 -b 16 silent.wav trim 0 1
  echo silent.wav,june >>test.csv
  exits 0 mpkm eval --json --threshold -0.1 --scores scores.csv enrol.csv test.csv
  holds out '.[0] | .labels == 2 and .clips == 7 and .unjudged_clips == 1 and .target_trials == 5 and
    .impostor_trials == 9 and .eer_low <= .eer and .eer < .eer_high and .identification_rate == 0.8'
  holds out ".[0] | (.false_reject_rate * 5 | round) == $(grep -cE ',1,[^,]*,[^,]*,0$' scores.csv) and
    (.false_accept_rate * 9 | round) == $(grep -cE ',0,[^,]*,[^,]*,1$' scores.csv || true)"
  says scores.csv silent.wav,june,june,1,,0.000,0

  exits 1 mpkm verify --json "$(model june)" "$carlo/vm-sorry.wav"
  holds out ".[0].score == $(grep -F "$carlo/vm-sorry.wav,carlo,june," scores.csv | cut -d, -f6)"
}

test_a_model_is_tested_as_it_is() {
  write_lists
  mpkm enroll -o pair.bin --list enrol.csv
  exits 0 mpkm eval --json --guests 0 --scores scores.csv pair.bin test.csv
  holds out '.[0] | .right_rate == 4 / 6 and .named_rightly_rate == 1 and .named_wrongly_rate == 0 and
    .guests_named_rate == 1 and .false_accept_rate == 2 / 8 and .threshold == null and
    .people[1] == {"label": "june", guest: false, clips: 2, right: 2, taken_for: {june: 2}} and
    (.people[2] | .guest and .right == 0 and (.taken_for | add) == 2)'
  (($(grep -c ',1$' scores.csv) == 6))
  exits 0 mpkm verify --json --guests 0 --list test.csv pair.bin
  holds out 'length == 6 and (.[:4] | all(.label == .clip_label and .probability > 0.9))'

  exits 0 mpkm eval --target june pair.bin test.csv
  says out "100.00%  of 6 clips" "allison (a guest): 2 of 2 right" "june: 2 of 2 right"
  exits 0 mpkm eval --threshold 1 pair.bin test.csv
  says out "june: 0 of 2 right, 2 taken for nobody"
}

test_options_that_do_not_fit_are_refused() {
  write_lists
  exits 2 mpkm eval --guests 0.1 enrol.csv test.csv
  says err "need a model"
  exits 2 mpkm eval --task sound "$(model june)" test.csv
  says err "not for a model"
  exits 2 mpkm eval --target nobody "$(model june)" test.csv
  says err june.bin '"nobody"'
  local share
  for share in -1 10 nan; do
    exits 2 mpkm eval --guests $share "$(model june)" test.csv
    says err "from 0 to 1"
  done
  exits 2 mpkm eval --guests 0.1 --threshold 0.2 "$(model june)" test.csv
  says err either
  exits 2 mpkm eval --guests 0.1 "$MPKM_SOURCE_ROOT/tests/promises/format-1/sound.bin" test.csv
  says err sound.bin "needs voices"
  head -c 100 "$(model june)" >cut.bin
  exits 2 mpkm eval cut.bin test.csv
  says err cut.bin model
}

test_the_element_answers_as_the_command_does() {
  write_lists
  exits 0 launch mpkmclipsrc location=enrol.csv ! mpkmtrain model=june.bin target=june ! fakesink
  mpkm enroll -o same.bin --target june --list enrol.csv
  cmp june.bin same.bin
  holds <(mpkm info --json june.bin) '.[0].labels == ["june"]'
  exits 1 mpkm verify --json --guests 0 --list test.csv june.bin
  mv out verdicts
  holds verdicts 'map(.label)[:4] == ["", "", "june", "june"] and all(.closest == "june")'
  exits 0 launch -m mpkmclipsrc location=test.csv ! \
    mpkmclassify model=june.bin guests=0 all-scores=true pause=0 ! fakesink
  holds <(finals probability) ". == $(jq -s 'map(.probability)' verdicts)"
  [[ $(finals clip-label | uniq | xargs) == "allison june carlo" ]]
  says out 'labels=(string)< june >, scores=(double)< '

  launch mpkmclipsrc location=test.csv ! mpkmclassify guests=0.1 \
    model="$MPKM_SOURCE_ROOT/tests/promises/format-1/speaker.bin" ! fakesink &>err && fail "it ran"
  says err speaker.bin "needs voices"
}

test_several_lists_share_one_plot() {
  needs xmllint
  write_lists
  cp test.csv $'=<b>&"\e.csv'
  exits 0 mpkm eval --plot det.svg --scores scores.csv enrol.csv test.csv $'=<b>&"\e.csv'
  (($(grep -c 'equal error rate.*confidence' out) == 2))
  [[ $(xmllint --xpath 'count(//*[local-name()="polyline"])' det.svg) == 2 ]]
  says det.svg '&lt;b&gt;&amp;&quot;\x1b.csv'
  says scores.csv "\"'=<b>&\"\""
}

test_no_rate_is_given_on_part_of_a_list() {
  write_lists
  echo missing.wav,june >>test.csv
  exits 2 mpkm eval --plot det.svg enrol.csv test.csv
  says err missing.wav
  [[ ! -s out && $(echo det*) == 'det*' ]]
}

test_a_rate_that_cannot_be_known_is_null() {
  printf '%s\n' path,label "$june/demo-nogo.wav,june" >one.csv
  exits 0 mpkm eval --json one.csv one.csv
  holds out '.[0] | .eer == null and .false_accept_rate == null and .false_reject_rate == 0'
  says err "no impostor trials"
}

test_results_do_not_overwrite_other_files() {
  write_lists
  cp enrol.csv kept.csv
  exits 2 mpkm eval --scores enrol.csv test.csv test.csv
  exits 2 mpkm eval --plot enrol.csv test.csv test.csv
  cmp enrol.csv kept.csv
  exits 2 mpkm eval --plot nowhere/det.svg enrol.csv test.csv
  says err nowhere/det.svg
}

# jq would take "1e-08.0" apart in silence, so the text is compared.
test_numbers_with_an_exponent_are_json() {
  local threshold
  printf '%s\n' path,label "$allison/vm-instructions.wav,a" >l.csv
  for threshold in 1e-08 -1e+20 2.5e-07; do
    exits 0 mpkm eval --json --threshold=$threshold l.csv l.csv
    says out "\"threshold\":$threshold,"
  done
}

run_all
