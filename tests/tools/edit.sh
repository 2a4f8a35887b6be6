#!/usr/bin/env bash
# Keeping a model: warnings on updates, guests, undo, rename, merge, and listen --watch.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

promises=$MPKM_SOURCE_ROOT/tests/promises

# score MODEL LABEL CLIP: the label's own score.
score() {
  { mpkm verify --json "$1" "$3" || true; } | jq --arg name "$2" '.scores[$name]'
}

labels() {
  mpkm info --json "$1" | jq -r '.labels | join(" ")'
}

test_a_wrong_update_is_warned_of_and_taken_back() {
  cp "$(model team)" team.bin
  exits 0 mpkm enroll --json -o team.bin --update --label june "$carlo/vm-intro.wav"
  says err '"june" sounds like the voice of "carlo"' vm-intro.wav
  holds out 'any(.[0].warnings[]; .kind == "other voice" and .other == "carlo")'
  exits 0 mpkm undo team.bin
  says err "back from june"
  cmp team.bin "$(model team)"
  exits 2 mpkm undo team.bin june
  says err 'team.bin: "june" has no update'
  exits 2 mpkm undo missing.bin

  exits 0 mpkm enroll -o team.bin --update --label june "$june/vm-intro.wav"
  [[ ! -s err ]]
  exits 0 mpkm enroll -o team.bin --update --label june "$june/vm-intro.wav"
  says err '"june" already has this audio'
}

test_an_update_tells_of_a_guest() {
  local clip=$june/vm-intro.wav before
  cp "$(model team)" team.bin
  before=$(score team.bin june "$clip")
  exits 0 mpkm enroll --json -o team.bin --update --others "$clip"
  holds out '.[0].labels == ["june"]'
  holds <(score team.bin june "$clip") ".[0] < $before - 0.1"
  exits 0 mpkm enroll --json -o team.bin --update --label carlo --others "$clip"
  holds out '.[0].labels == ["carlo"] and .[0].warnings == []'
  mpkm undo team.bin
  mpkm undo team.bin
  cmp team.bin "$(model team)"

  head -c 16000 /dev/zero >silence.raw
  exits 2 mpkm enroll -o team.bin --update --raw s16le:8000 --others silence.raw
  says err "counter-examples have 0.0 s"
  exits 2 mpkm enroll -o team.bin --update --label jane --others "$clip"
  exits 2 mpkm enroll -o team.bin --append --others "$clip"
}

test_every_short_label_is_named_or_left_out() {
  printf '%s\n' path,label "$june/vm-sorry.wav,one" "$allison/vm-instructions.wav,long" \
    "$carlo/vm-sorry.wav,two" >list.csv
  exits 2 mpkm enroll -o team.bin --list list.csv
  says err '"one" has' '"two" has'
  [[ ! -e team.bin ]]
  exits 0 mpkm enroll -o team.bin --skip-bad --json --list list.csv
  says err '"one" has' '"two" has'
  holds out '.[0] | .labels == ["long"] and
    [.warnings[] | select(.kind == "left out").label] == ["one", "two"]'
}

test_renaming_keeps_the_voice() {
  cp "$(model team)" team.bin
  exits 0 mpkm rename team.bin june 'Júne B'
  [[ $(labels team.bin) == "allison Júne B carlo" ]]
  exits 2 mpkm rename team.bin carlo allison
  says err 'already has a label "allison"'
  exits 2 mpkm rename team.bin june other
  exits 2 mpkm rename team.bin carlo ''
  mpkm rename team.bin 'Júne B' june
  cmp team.bin "$(model team)"
}

test_a_hidden_rival_keeps_its_name_until_it_is_removed() {
  printf '%s\n' path,label "$june/vm-instructions.wav,june" "$carlo/vm-instructions.wav,carlo" >list.csv
  mpkm enroll -o june.bin --list list.csv --target june
  exits 2 mpkm rename june.bin june carlo
  says err '"carlo" is the name of a hidden rival'
  exits 0 mpkm remove june.bin carlo
  exits 0 mpkm rename june.bin june carlo
}

test_a_rival_who_was_not_merged_can_be_removed() {
  printf '%s\n' path,label "$june/vm-instructions.wav,june" "$carlo/vm-instructions.wav,carlo" >list.csv
  mpkm enroll -o both.bin --list list.csv
  mpkm merge -o june.bin --label june both.bin
  exits 0 mpkm remove june.bin carlo
  exits 2 mpkm remove june.bin carlo
  mpkm remove both.bin carlo
  cmp june.bin both.bin
}

test_merging_picks_labels_and_keeps_their_scores() {
  local clip=$june/vm-intro.wav
  exits 0 mpkm merge -o new.bin --label june --label carlo "$(model team)"
  exits 0 mpkm merge -o new.bin "$(model allison)" new.bin
  [[ $(labels new.bin) == "june carlo allison" ]]
  [[ $(score new.bin june "$clip") == "$(score "$(model team)" june "$clip")" ]]

  mpkm enroll -o june.bin "$june/vm-instructions.wav"
  cp new.bin before.bin
  exits 2 mpkm merge -o new.bin june.bin
  says err 'two voices named "june"' june.bin
  exits 2 mpkm merge -o new.bin --label jane june.bin
  exits 2 mpkm merge -o new.bin "$promises/format-1/speaker.bin"
  exits 2 mpkm merge -o new.bin "$promises/format-1/sound.bin"
  cmp new.bin before.bin
  exits 0 mpkm merge -o new.bin --replace june.bin
  [[ $(score new.bin june "$clip") == "$(score june.bin june "$clip")" ]]
  mpkm enroll -o june.bin --update "$clip"
  mpkm merge -o new.bin --replace june.bin
  exits 0 mpkm merge -o new.bin june.bin

  echo notes >notes.txt
  exits 2 mpkm merge -o notes.txt june.bin
  [[ $(<notes.txt) == notes ]]
}

test_format_2_is_updated_and_moves_on_by_merging() {
  local clip=$june/vm-intro.wav name
  install -m 600 "$promises/format-2/speaker.bin" old.bin
  name=$(mpkm info --json old.bin | jq -r '.labels[0]')
  exits 0 mpkm merge -o new.bin old.bin
  [[ $(score new.bin "$name" "$clip") == "$(score old.bin "$name" "$clip")" ]]
  mpkm enroll -o old.bin --update --label "$name" "$clip"
  mpkm enroll -o new.bin --update --label "$name" "$clip"
  exits 2 mpkm undo old.bin
  says err "format 2" "mpkm merge"
  exits 0 mpkm undo new.bin
}

# The wait after the removal is longer than the time between two looks at the file.
test_listening_follows_the_file() {
  local options
  for options in "" --target=june; do
    cp "$(model team)" team.bin
    rm -f fifo
    mkfifo fifo
    : >out
    mpkm listen --watch $options --json --raw s16le:8000 team.bin - <fifo >out 2>err &
    exec 9>fifo
    { tail -c +45 "$june/vm-sorry.wav" && head -c 64000 /dev/zero; } >speech.raw
    cat speech.raw >&9
    until [[ -s out ]]; do
      kill -0 $!
      sleep 0.1
    done
    mpkm remove team.bin june
    sleep 0.3
    cat speech.raw >&9
    exec 9>&-
    wait $!
    holds out '.[0].label == "june" and .[-1].start > 3 and (.[-1].accepted | not)'
  done
  says err 'accepting nobody' '"june"'
}

run_all
