#!/usr/bin/env bash
# --encoder on each subcommand, with the stand-in for the ONNX module.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

export MPKM_ONNX_MODULE=$MPKM_BUILD_ROOT/tests/encoder/stand-in.so
export XDG_DATA_HOME=$scratch/data XDG_DATA_DIRS=$scratch/system

# Leaves allison.bin and its net.onnx here, and both.wav, which the built-in machines are unsure of.
enrol() {
  echo 1 >net.onnx
  [[ -f $scratch/enrolled.bin ]] ||
    mpkm enroll -o "$scratch/enrolled.bin" --label allison --encoder net.onnx "$allison/demo-congrats.wav"
  cp "$scratch/enrolled.bin" allison.bin
  sox -m {"$allison","$carlo"}/vm-sorry.wav both.wav
}

# verify ARGUMENT...: whatever the verdict.
verify() {
  mpkm verify --json "$@" >out || (($? == 1))
}

test_an_unknown_network_gets_a_warning_and_the_model_keeps_its_name() {
  mkdir networks
  echo 1 >networks/net.onnx
  exits 0 mpkm enroll -o me.bin --encoder networks/net.onnx "$allison/demo-nogo.wav"
  says err "net.onnx" "general constants" "mpkm eval" "beside the model"
  exits 0 mpkm info me.bin
  says out "encoder: net.onnx"
  exits 0 mpkm info --json me.bin
  holds out '.[0] | .encoder == "net.onnx" and .label_settings.me.embedding == 1'
}

test_verify_and_listen_find_it_and_say_whether_it_was_asked() {
  enrol
  sox -n -r 16000 silent.wav trim 0 2
  verify allison.bin both.wav silent.wav
  holds out 'map(.asked) == [true, false]'
  exits 0 mpkm listen --json allison.bin both.wav
  holds out 'any(.asked)'
}

test_a_missing_or_different_encoder_is_an_error_until_the_user_decides() {
  enrol
  verify allison.bin both.wav
  mv out expected
  mkdir elsewhere
  mv net.onnx elsewhere
  printf '%s\n' path,label both.wav,allison >test.csv
  for command in "verify allison.bin both.wav" "listen allison.bin both.wav" "eval allison.bin test.csv" \
    "enroll -o allison.bin --append --label carlo $carlo/demo-nogo.wav"; do
    read -ra words <<<"$command"
    exits 2 mpkm "${words[@]}"
    says err "allison.bin: its encoder is missing" "get the net.onnx" "$XDG_DATA_HOME/mpkm/encoders"
  done
  cmp allison.bin "$scratch/enrolled.bin"

  for place in elsewhere elsewhere/net.onnx; do
    verify --encoder $place allison.bin both.wav
    cmp out expected
  done
  echo 2 >other.onnx
  exits 2 mpkm verify --encoder other.onnx allison.bin both.wav
  says err "other.onnx: it is a different network"
  exits 2 mpkm verify --encoder other.onnx "$(model allison)" both.wav
  says err "enrolled without an encoder"

  verify --encoder none allison.bin both.wav
  mv out without
  verify "$(model allison)" both.wav
  cmp <(jq 'del(.label, .closest, .scores)' out) <(jq 'del(.label, .closest, .scores)' without)
}

test_appending_uses_the_models_encoder_and_marks_a_voice_without() {
  enrol
  exits 0 mpkm enroll -o allison.bin --append --label carlo "$carlo/demo-nogo.wav"
  exits 0 mpkm enroll -o allison.bin --append --label june --encoder none "$june/demo-nogo.wav"
  exits 0 mpkm info --json allison.bin
  holds out '.[0].label_settings | map_values(.embedding) == {allison: 1, carlo: 1, june: 0}'
  exits 0 mpkm info allison.bin
  [[ $(grep -c "no embedding" out) == 1 ]] && grep -q "june.*no embedding" out
}

test_a_bad_encoder_harms_no_model() {
  enrol
  echo '<html>' >page.onnx
  echo 2 >other.onnx
  exits 2 mpkm enroll -o allison.bin --encoder page.onnx "$carlo/demo-nogo.wav"
  says err "page.onnx: it is no ONNX file"
  exits 2 mpkm enroll -o allison.bin --append --label carlo --encoder other.onnx "$carlo/demo-nogo.wav"
  says err "a different network"
  exits 2 mpkm enroll -o allison.bin --task sound --encoder net.onnx "$carlo/demo-nogo.wav"
  MPKM_ONNX_MODULE=missing.so exits 2 mpkm enroll -o allison.bin --encoder net.onnx "$carlo/demo-nogo.wav"
  says err "install ONNX Runtime"
  cmp allison.bin "$scratch/enrolled.bin"
}

test_eval_enrols_each_label_with_one_copy_of_it() {
  enrol
  rm -f net.onnx.log
  printf '%s\n' path,label "$allison/demo-nogo.wav,allison" "$carlo/demo-nogo.wav,carlo" >enrol.csv
  printf '%s\n' path,label both.wav,allison "$carlo/vm-sorry.wav,carlo" >test.csv
  exits 0 mpkm eval --scores without.csv enrol.csv test.csv
  exits 0 mpkm eval --scores with.csv --encoder net.onnx enrol.csv test.csv
  [[ $(grep -c "general constants" err) == 1 && $(tr -cd L <net.onnx.log) == L ]]
  ! cmp -s with.csv without.csv
}

run_all
