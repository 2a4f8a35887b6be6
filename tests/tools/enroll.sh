#!/usr/bin/env bash
# mpkm enroll, info and remove.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

format_1=$MPKM_SOURCE_ROOT/tests/promises/format-1

# speech_in MODEL LABEL: in seconds.
speech_in() {
  mpkm info --json "$1" | jq --arg name "$2" '.label_settings[$name].speech'
}

# scores MODEL CLIP...: a JSON object of every label's score for each clip.
scores() {
  { mpkm verify --json "$@" || (($? == 1)); } | jq -c .scores
}

test_the_label_is_the_stem_and_the_file_is_private() {
  exits 0 mpkm enroll -o my.voice.bin "$allison/vm-instructions.wav"
  [[ ! -s out && $(stat -c %a my.voice.bin) == 600 && $(ls -A) == $'err\nmy.voice.bin\nout' ]]
  exits 0 mpkm info --json my.voice.bin
  holds out '.[0] | .task == "speaker" and .labels == ["my.voice"]'
}

test_the_same_clips_give_the_same_file_on_every_backend() {
  local options=(--label a --max-vectors 64 "$allison/vm-instructions.wav")
  mpkm enroll -o 1.bin "${options[@]}"
  mpkm enroll -o 2.bin "${options[@]}"
  mpkm enroll -o 3.bin --backend reference "${options[@]}"
  cmp 1.bin 2.bin
  cmp 1.bin 3.bin
  exits 0 mpkm info --json 1.bin
  holds out '.[0].label_settings.a.stored_vectors <= 64'
}

test_a_list_gives_the_file_of_the_pipeline() {
  sox "$allison/vm-intro.wav" -r 44100 -c 2 a.flac
  sox "$june/vm-intro.wav" -r 16000 j.wav
  printf '%s\n' path,label a.flac,a j.wav,j "$allison/vm-sorry.wav,a" "$june/vm-sorry.wav,j" >l.csv
  mpkm enroll -o all.bin --list l.csv
  launch -q mpkmclipsrc location=l.csv ! mpkmtrain model=piped.bin ! fakesink
  cmp all.bin piped.bin

  mpkm enroll -o one.bin --list l.csv --target j
  launch -q mpkmclipsrc location=l.csv ! mpkmtrain model=piped.bin target=j ! fakesink
  cmp one.bin piped.bin
  exits 0 mpkm info --json one.bin
  holds out '.[0].labels == ["j"]'
  exits 2 mpkm enroll -o none.bin --list l.csv --target x
  says err l.csv '"x"'
}

test_others_are_counter_examples() {
  mpkm enroll -o alone.bin --label a "$allison/demo-nogo.wav"
  mpkm enroll -o a.bin "$allison/demo-nogo.wav" --others "$june/demo-nogo.wav"
  exits 1 cmp alone.bin a.bin
  exits 0 mpkm info --json a.bin
  holds out '.[0].labels == ["a"]'
  exits 2 mpkm enroll -o b.bin "$allison/demo-nogo.wav" --others "$june"/demo-no*.wav
  says err "repeat it"
}

test_too_little_speech_writes_nothing() {
  cp "$(model allison)" old.bin
  sox -n -r 16000 -b 16 silence.wav trim 0 10
  exits 2 mpkm enroll -o old.bin "$june/vm-goodbye.wav"
  says err "old.bin: not written" more
  exits 2 mpkm enroll -o new.bin silence.wav
  says err "silence.wav: " "new.bin: not written"
  cmp old.bin "$(model allison)"
  [[ ! -e new.bin ]]
}

test_advice_names_the_clip() {
  sox -V1 "$allison/vm-instructions.wav" loud.wav gain 30
  exits 0 mpkm enroll -o a.bin loud.wav
  says err "loud.wav: clipping"
  exits 0 mpkm enroll --json -o a.bin "$allison/vm-intro.wav" loud.wav
  holds out '. == [{file: "a.bin", written: true, labels: ["a"], replaced: ["a"], warnings:
    [{kind: "clipping", "label": "a", other: "", clips: ["loud.wav"], message: "clipping"}]}]'
  exits 2 mpkm enroll --json -o a.bin "$allison/vm-goodbye.wav"
  holds out '.[0] | .written == false and .labels == [] and .replaced == []'
}

# A bad clip and a counter-example come first, so that the right file is not named by luck.
test_a_second_voice_is_named() {
  : >empty.wav
  cp "$carlo/demo-echotest.wav" $'guest\e.wav'
  printf '%s\n' path,label empty.wav,me "$june/vm-intro.wav,other" "$allison/demo-nogo.wav,me" \
    $'guest\e.wav,me' "$allison"/demo-{echotest,congrats}.wav,me >l.csv
  exits 0 mpkm enroll --json -o me.bin --skip-bad --list l.csv --target me
  says err 'guest\x1b.wav: another voice'
  holds out '.[0].warnings | map([.kind, .label, .clips]) == [["several voices", "me", ["guest\u001b.wav"]]]'
  says err "warning: $(jq -r '.warnings[0].message' out)"

  grep -v 'empty\|,other' l.csv >enrol.csv
  exits 0 mpkm eval enrol.csv enrol.csv
  says err 'guest\x1b.wav: another voice'
}

test_copies_of_a_clip_are_named_and_counted() {
  local number
  for number in {10..24}; do
    cp "$allison/vm-sorry.wav" "$number.wav"
  done
  exits 0 mpkm enroll --json -o me.bin ./*.wav
  says err "./11.wav: repeated audio" "and 2 more"
  holds out '.[0].warnings | map([.kind, (.clips | length)]) == [["repeated audio", 14]]'
}

test_a_voice_or_name_that_the_model_has_gets_a_warning() {
  cp "$(model team)" team.bin
  exits 0 mpkm enroll --json -o team.bin --append --label June "$carlo/demo-congrats.wav"
  holds out '.[0].warnings | map([.kind, .label, .other]) | sort ==
    [["known voice", "June", "carlo"], ["similar label", "June", "june"]]'
  says err '"carlo"' '"june"'
  exits 0 mpkm enroll --json -o team.bin --label June "$carlo/demo-congrats.wav"
  holds out '.[0] | .warnings == [] and (.replaced | length) == 4'
}

test_bad_clips_are_all_named_and_skipped_only_on_request() {
  : >empty.wav
  head -c 20000 "$allison/vm-intro.wav" >cut.wav
  exits 2 mpkm enroll -o a.bin empty.wav "$allison/demo-nogo.wav" cut.wav missing.wav
  says err empty.wav cut.wav missing.wav
  [[ ! -e a.bin ]]

  exits 0 mpkm enroll -o a.bin --skip-bad empty.wav "$allison/demo-nogo.wav" cut.wav
  says err "skipping empty.wav" "skipping cut.wav"
  printf '%s\n' path,label empty.wav,a "$allison/demo-nogo.wav,a" cut.wav,a >l.csv
  exits 0 launch mpkmclipsrc location=l.csv ! mpkmtrain model=piped.bin ! fakesink
  cat out err >both
  says both WARNING empty.wav cut.wav
  cmp a.bin piped.bin
}

# The clip does not exist, so these errors come before any listening.
test_a_bad_destination_is_found_first() {
  cp "$june/vm-intro.wav" clip.wav
  head -c 1000 "$(model allison)" >damaged.bin
  exits 2 mpkm enroll -o clip.wav missing.wav
  says err "clip.wav: it exists and is not a model"
  cmp clip.wav "$june/vm-intro.wav"
  exits 2 mpkm enroll -o nowhere/a.bin missing.wav
  says err "nowhere/a.bin: cannot open its folder"
  exits 2 mpkm enroll -o . missing.wav
  says err "it is a folder"
  exits 2 mpkm enroll -o damaged.bin --append missing.wav
  says err damaged.bin
  [[ $(<err) != *missing.wav* ]]
  exits 0 mpkm enroll -o damaged.bin "$allison/vm-instructions.wav"
}

test_labels_come_and_go() {
  cp "$(model team)" team.bin
  exits 0 mpkm remove team.bin june
  exits 2 mpkm remove team.bin june
  says err team.bin june
  mpkm enroll -o team.bin --append --label x "$june/demo-nogo.wav" &
  mpkm enroll -o team.bin --append --label y "$carlo/demo-nogo.wav"
  wait $!
  exits 0 mpkm info --json team.bin
  holds out '.[0].labels | sort == ["allison", "carlo", "x", "y"]'
}

test_nothing_is_replaced_in_silence() {
  local clip=$june/vm-instructions.wav
  cp "$(model team)" team.bin
  exits 0 mpkm enroll -o team.bin --append --label new "$clip"
  [[ $(<err) != *replaced* ]]
  exits 0 mpkm enroll -o team.bin --append --label june "$clip"
  says err 'team.bin: replaced the label "june"' --update
  exits 0 mpkm enroll -o team.bin --label june "$clip"
  says err 'team.bin: replaced 4 labels: "allison", "carlo", "new" and "june"' --append

  printf '%s\n' x,kind {1..5},a {11..15},b >t.csv
  exits 0 mpkm fit -o team.bin --label-column kind t.csv
  says err 'replaced the label "june"'
  truncate -s 50 team.bin
  exits 0 mpkm fit -o team.bin --label-column kind t.csv
  says err "replaced a model that was damaged"
}

# The new place is a microphone with a strong colour of its own.
test_an_update_learns_a_new_place_and_keeps_the_old() {
  local colour=(highpass 500 equalizer 1500 2q 12 gain -n -6)
  sox -V1 -R "$june/vm-instructions.wav" new.wav gain -15 "${colour[@]}"
  sox -V1 -R "$june/demo-nogo.wav" there.wav gain -15 "${colour[@]}"
  cp "$(model team)" team.bin
  exits 0 mpkm enroll -o team.bin --update --label june new.wav
  [[ ! -s err ]]
  mpkm enroll -o new.bin new.wav
  holds <(speech_in "$(model team)" june && speech_in new.bin new && speech_in team.bin june) \
    '.[0] + .[1] - .[2] | fabs < 0.1'
  holds <(scores "$(model team)" there.wav && scores team.bin there.wav) \
    '.[1].june > .[0].june and (map(del(.june)) | .[0] == .[1] and (.[0] | length) == 2)'
  exits 0 mpkm verify --target june team.bin there.wav "$june/demo-nogo.wav"
  exits 1 mpkm verify --target june team.bin "$allison/demo-nogo.wav"
}

test_an_update_needs_little_speech_and_no_name() {
  cp "$(model allison)" copy.bin
  exits 2 mpkm enroll -o copy.bin --append "$allison/vm-sorry.wav"
  exits 0 mpkm enroll -o copy.bin --update "$allison/vm-sorry.wav"
  exits 0 mpkm info --json copy.bin
  holds out ".[0] | .labels == [\"allison\"] and
    .label_settings.allison.speech > $(speech_in "$(model allison)" allison) + 1"
}

# The first command has read the model by the time that it opens its clip.
test_two_updates_at_once_both_count_and_bring_nobody_back() {
  cp "$(model team)" team.bin
  cp team.bin in-turn.bin
  mpkm enroll -o in-turn.bin --update --label june "$june/vm-sorry.wav"
  mpkm enroll -o in-turn.bin --update --label june "$june/vm-intro.wav"
  mkfifo fifo
  mpkm enroll --json -o team.bin --update --label june fifo >out &
  exec 9>fifo
  mpkm enroll -o team.bin --update --label june "$june/vm-sorry.wav"
  cat "$june/vm-intro.wav" >&9
  exec 9>&-
  wait $!
  holds out '.[0].replaced == []'
  cmp team.bin in-turn.bin

  exits 2 mpkm enroll -o team.bin --update --label june fifo &
  exec 9>fifo
  mpkm remove team.bin june
  cp team.bin removed.bin
  cat "$june/vm-intro.wav" >&9
  exec 9>&-
  wait $!
  says err '"june" was removed'
  cmp team.bin removed.bin
}

# The clip does not exist, so these errors come before any listening.
test_an_update_enrols_nobody_by_mistake() {
  cp "$(model team)" team.bin
  exits 2 mpkm enroll -o team.bin --update --label jane missing.wav
  says err 'team.bin: it has no label "jane"' --append
  exits 2 mpkm enroll -o team.bin --update --mic
  says err 'no label "team"'
  printf '%s\n' path,label "$june/vm-sorry.wav,june" "$carlo/vm-instructions.wav,new" >l.csv
  exits 2 mpkm enroll -o team.bin --update --list l.csv
  says err 'no label "new"'
  cmp team.bin "$(model team)"
  exits 2 mpkm enroll -o none.bin --update missing.wav
  says err "none.bin: there is no model to update"

  mpkm remove team.bin carlo
  exits 0 mpkm enroll -o team.bin --update --append --list l.csv
  exits 0 mpkm info --json team.bin
  holds out ".[0].label_settings | keys == [\"allison\", \"june\", \"new\"] and
    .june.speech > $(speech_in "$(model team)" june)"
}

test_format_1_is_appended_to_and_called_outdated() {
  local clips=("$june/demo-nogo.wav" "$carlo/demo-nogo.wav")
  install -m 600 "$format_1/speaker.bin" old.bin
  exits 2 mpkm enroll -o old.bin --update --label narrow missing.wav
  says err "old.bin: it has format 1"
  mpkm enroll -o old.bin --append --max-vectors 64 --label june "$june/vm-instructions.wav"
  exits 0 mpkm enroll -o old.bin --append --max-vectors 64 --label june "$june/demo-congrats.wav"
  [[ $(<err) == *replaced* && $(<err) != *--update* ]]
  exits 1 mpkm verify --json old.bin "${clips[@]}"
  holds out 'map(.label) == ["june", ""]'
  holds <(scores "$format_1/speaker.bin" "${clips[@]}" && scores old.bin "${clips[@]}") \
    'length == 4 and .[:2] == (.[2:] | map(del(.june)))'

  exits 0 mpkm info old.bin
  says out "format: 1" "cannot be updated"
  holds <(mpkm info --json old.bin && mpkm info --json "$format_1/sound.bin") \
    'map([.format, .outdated]) == [[1, true], [1, false]]'
  mpkm enroll -o old.bin "$june/vm-instructions.wav"
  exits 0 mpkm info old.bin
  says out "format: 3" --update
  [[ $(<out) != *"cannot be updated"* ]]
  holds <(mpkm info --json old.bin) '.[0] | .format == 3 and .outdated == false'
}

test_a_locked_folder_is_waited_for_before_any_audio() {
  needs flock
  exec 9<.
  flock 9
  mpkm enroll -o a.bin missing.wav 2>err 9<&- &
  until grep -q "waiting for another program's lock" err; do
    kill -0 $!
    sleep 0.1
  done
  [[ $(<err) != *missing.wav* ]]
  exec 9<&-
  wait $! || (($? == 2))
  says err missing.wav
}

test_info_begins_with_who_is_in_the_model() {
  cp "$(model allison)" team.bin
  mpkm enroll -o team.bin --append --label Zoë "$june/vm-instructions.wav"
  exits 0 mpkm info team.bin
  [[ $(head -n 1 out) == "team.bin knows 2 voices:" ]]
  sed -n 2p out | grep -qE '^  allison +[0-9.]+ s of speech, enough$'
  sed -n 3p out | grep -qE '^  Zoë {4} +[0-9.]+ s of speech, less than the [0-9]+ s'
  says out "label: Zoë" "task: speaker"
  exits 0 mpkm info --json team.bin
  holds out '.[0] | .recommended_speech > 0 and (.label_settings | map(.enough)) == [true, false]'

  printf '%s\n' light,kind {1..5},dark {11..15},bright >t.csv
  mpkm fit -o t.bin --label-column kind t.csv
  exits 0 mpkm info t.bin
  [[ $(head -n 5 out | xargs) == "t.bin knows 2 classes of table row: dark bright It reads these columns: light" ]]
}

test_odd_labels_stay_text() {
  local label=$'Zoë "名" \e[31m\x1f\u009b,1.10'
  label=${label/\\u009B/$'\xc2\x9b'}
  mpkm enroll -o a.bin --label "$label" "$allison/vm-instructions.wav"
  exits 0 mpkm info a.bin
  says out 'Zoë "名" \x1b[31m\x1f\xc2\x9b,1.10'
  exits 0 mpkm info --json a.bin
  [[ $(jq -r '.labels[0]' out) == "$label" ]]
  says out '\u001b[31m\u001f\u009b'
  exits 2 mpkm enroll -o b.bin --label $'\xff' "$allison/vm-instructions.wav"
}

test_too_many_labels_are_refused_before_decoding() {
  { echo path,label && seq -f 'missing.wav,%g' 1001; } >l.csv
  exits 2 mpkm enroll -o a.bin --list l.csv
  says err "1,000 labels"
}

test_sounds_are_learnt_from_folders() {
  mkdir -p sounds/{hum,hiss}
  sox -R -n -r 16000 -b 16 sounds/hum/1.wav synth 8 sawtooth 100 gain -12
  sox -R -n -r 16000 -b 16 sounds/hiss/1.wav synth 8 whitenoise gain -12
  sox -R -n -r 16000 -b 16 hum.wav synth 2 sawtooth 101 gain -13
  sox -R -n -r 16000 -b 16 hiss.wav synth 12 whitenoise gain -13 trim 10
  mpkm enroll -o s.bin --task sound --list sounds
  launch -q mpkmclipsrc location=sounds ! mpkmtrain model=piped.bin task=sound ! fakesink
  cmp s.bin piped.bin
  mpkm verify --json s.bin hum.wav hiss.wav >out || (($? == 1))
  holds out 'map(.closest) == ["hum", "hiss"]'
  exits 2 mpkm enroll -o s.bin --append "$allison/demo-nogo.wav"
  says err 'another task than "speaker"'

  exits 0 mpkm enroll -o lone.bin --task sound sounds/hum
  exits 1 mpkm verify --json lone.bin hum.wav hiss.wav
  holds out 'map(.accepted) == [true, false]'
}

test_misuse_is_explained() {
  local arguments
  for arguments in "a.wav" "-o m" "-o m --mic a.wav" "-o m --list l --label a" \
    "-o m --target a a.wav" "-o m --task table a.wav" "-o m --speech-time 5 a.wav" \
    "-o m --mic --speech-time 1" "-o m --device /dev/null a.wav" "-o m --channel -2 a.wav" \
    "-o m --source a a.wav" "-o m --mic --raw s16le:8000" "-o m --jobs 0 a.wav" \
    "-o m --update --task sound a.wav" "-o m --update --max-vectors 64 a.wav" --what; do
    # shellcheck disable=SC2086
    exits 2 mpkm enroll $arguments
    says err "mpkm enroll --help"
  done
  exits 2 mpkm enroll -o m --max-vectors 63 a.wav
  says err 64
}

run_all
