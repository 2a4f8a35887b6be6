#!/usr/bin/env bash
# mpkm verify and listen.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

test_the_status_is_that_of_the_worst_clip() {
  sox -n -r 16000 -b 16 quiet.wav trim 0 1
  exits 0 mpkm verify "$(model allison)" "$allison/demo-nogo.wav"
  says out "accepted as allison"
  exits 1 mpkm verify "$(model allison)" "$june/demo-nogo.wav" "$allison/demo-nogo.wav"
  exits 2 mpkm verify --json "$(model allison)" missing.wav "$allison/demo-nogo.wav" quiet.wav
  holds out '(.[0] | keys == ["error", "file"]) and .[1].label == "allison" and
    .[1].scores == {allison: .[1].score} and .[2] == {file: "quiet.wav", accepted: false,
    "label": "", closest: "", score: null, speech: 0, asked: false, advice: "no speech", scores: {}}'
  says err missing.wav
}

test_a_rejection_names_its_cause() {
  sox -V1 "$june/demo-nogo.wav" loud.wav gain 30
  exits 1 mpkm verify "$(model allison)" loud.wav
  says out "rejected (clipping; closest is allison"
  exits 0 mpkm listen "$(model allison)" loud.wav
  says out "; clipping)"
}

test_scores_are_those_of_the_element() {
  local clip backend expected
  sox "$june/vm-intro.wav" -r 44100 -b 24 stereo.flac remix 1 1v0.5
  sox "$carlo/vm-sorry.wav" -r 22050 lossy.ogg
  for clip in "$allison/vm-sorry.wav" stereo.flac lossy.ogg; do
    mpkm verify --json "$(model team)" "$clip" >json || (($? == 1))
    expected=$(sed -E 's/.*"score":([^,]*),.*/\1/' json)
    for backend in cpu reference; do
      exits 0 launch -m filesrc location="$clip" ! decodebin \
        ! mpkmclassify model="$(model team)" pause=0 backend=$backend ! fakesink
      holds <(finals score) ". == [$expected]"
    done
  done
}

test_target_and_threshold() {
  exits 0 mpkm verify --json "$(model team)" "$june/demo-nogo.wav"
  holds out '.[0] | .label == "june" and (.scores | length) == 3'
  exits 1 mpkm verify --json --target carlo "$(model team)" "$june/demo-nogo.wav"
  holds out '.[0] | .closest == "carlo" and (.scores | keys) == ["carlo"]'
  exits 0 mpkm verify --target carlo --threshold -50.5 "$(model team)" "$june/demo-nogo.wav"
  exits 1 mpkm verify --threshold 50 "$(model team)" "$june/demo-nogo.wav"
  exits 2 mpkm verify --threshold nan "$(model team)" "$june/demo-nogo.wav"
  exits 2 mpkm verify --target nobody "$(model team)" "$june/demo-nogo.wav"
  says err team.bin nobody
}

test_one_channel_can_be_chosen() {
  sox -M "$june/demo-nogo.wav" "$carlo/demo-nogo.wav" call.wav
  exits 0 mpkm verify --channel 0 --target june "$(model team)" call.wav
  exits 0 mpkm verify --channel 1 --target carlo "$(model team)" call.wav
  exits 2 mpkm verify --channel 2 "$(model team)" call.wav
  says err "call.wav: there is no channel 2"
}

test_bad_models_and_outputs_are_errors() {
  exits 2 mpkm verify missing.bin "$june/vm-sorry.wav"
  says err missing.bin
  exits 2 mpkm verify "$june/vm-sorry.wav" "$june/vm-sorry.wav"
  says err vm-sorry.wav
  mpkm verify "$(model team)" "$june/vm-sorry.wav" >/dev/full 2>err || (($? == 2))
  says err "cannot write"
}

test_progress_is_for_terminals_alone() {
  needs script
  exits 0 mpkm verify "$(model allison)" "$allison/demo-nogo.wav"
  [[ ! -s err ]]
  exits 0 script -qec "mpkm verify $(model allison) $allison/demo-nogo.wav" /dev/null </dev/null
  says out $'\rVerifying'
}

# speaker_at SECONDS...: a filter that gives who has the floor at those times.
speakers_at() {
  local IFS=,
  echo "[($*) as \$t | map(select(.start <= \$t and \$t < .end))[0].label]"
}

make_talk() {
  local name
  for name in allison june carlo; do
    sox "${!name}/demo-echotest.wav" $name.wav trim 0 8
  done
  sox -n -r 8000 -b 16 pause.wav trim 0 2
  sox allison.wav june.wav pause.wav carlo.wav talk.wav
}

test_listen_follows_the_turns() {
  make_talk
  exits 0 mpkm listen --json "$(model team)" talk.wav
  holds out "$(speakers_at 2 13 17 21)"' == ["allison", "june", null, "carlo"]'
  holds out '[.[] | .start, .end] | . == sort'
  exits 0 mpkm listen --json "$(model june)" talk.wav
  holds out "$(speakers_at 2 13 21)"' == ["", "june", ""]'
  local threshold
  for threshold in 0.1 0.2 0.3 0.4; do
    exits 0 mpkm listen --json --threshold $threshold "$(model team)" talk.wav
    holds out "all(.score >= $threshold or (.accepted | not))"
  done
  exits 0 mpkm listen "$(model june)" talk.wav
  says out nobody june
  exits 2 mpkm listen "$(model june)" missing.wav
}

test_listen_follows_the_turns_with_format_1() {
  make_talk
  local name
  install -m 600 "$MPKM_SOURCE_ROOT/tests/promises/format-1/speaker.bin" old.bin
  for name in allison june; do
    mpkm enroll -o old.bin --append --max-vectors 64 --label $name "${!name}/demo-congrats.wav"
  done
  exits 0 mpkm listen --json old.bin talk.wav
  holds out "$(speakers_at 2 7 9 13 17 21)"' == ["allison", "allison", "june", "june", null, ""]'
}

test_turns_are_those_of_the_element() {
  make_talk
  mpkm listen --json "$(model team)" talk.wav | sed -E 's/.*"score":([^,]*),.*/\1/' >expected
  exits 0 launch -m filesrc location=talk.wav ! decodebin ! mpkmclassify model="$(model team)" ! fakesink
  holds <(finals score) "length >= 3 and . == [$(paste -sd, expected)]"
}

run_all
