#!/usr/bin/env bash
# Measure accuracy on DATA (default ../shared/data), and write the tables of docs/accuracy.md.
source scripts/common.sh

data=$(realpath -m "${1:-../shared/data}")
if [[ ! -d $data/an4 ]]; then
  echo "$data must hold the corpora that docs/accuracy.md lists." >&2
  exit 2
fi
install_packages build voices accuracy
configure build -Dgstreamer=enabled -Dtests=enabled
compile build tools/mpkm tests/accuracy/learning

export PATH=$PWD/build/tools:$PATH LC_ALL=C
page=$PWD/docs/accuracy.md
figures=$PWD/docs/figures
learning=$PWD/build/tests/accuracy/learning
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
source tests/accuracy/lists.sh
cd "$scratch"

# table NAME HEADING...: puts the rows on stdin between the page's markers of that name.
table() {
  {
    printf '| %s ' "${@:2}"
    printf '|\n|---'
    printf '|--:%.0s' "${@:3}"
    printf '|\n'
    cat
  } | tee table.md
  echo
  sed -i -e "/<!-- $1 -->/,/<!-- end -->/{//!d}" "$page"
  sed -i -e "/<!-- $1 -->/r "<(echo && cat table.md && echo) "$page"
}

# rates NAME...: a row for each line of `mpkm eval --json` on stdin.
rates() {
  jq -r '[.eer, .eer_low, .eer_high, .false_accept_rate, .false_reject_rate] | map(100 * .) | @tsv' |
    paste <(printf '%s\n' "$@") - |
    awk -F '\t' '{ printf "| %s | %.1f | %.1f to %.1f | %.2f | %.1f |\n", $1, $2, $3, $4, $5, $6 }'
}
rate_headings=("EER" "95% interval" "FA" "FR")

# errors CONDITION THRESHOLD SCORES...: "FA / FR" over the trials that meet an awk condition.
errors() {
  awk -F , -v threshold="$2" 'FNR > 1 { list = $1; target = $(NF - 3) == "true" || $(NF - 3) == 1;
      speech = $(NF - 1); accepted = $(NF - 2) != "" && $(NF - 2) >= threshold && speech >= 0.15
      if ('"$1"') { trials[target]++; wrong[target] += accepted != target } }
    END { printf "%.2f / %.1f", 100 * wrong[0] / trials[0], 100 * wrong[1] / trials[1] }' "${@:3}"
}

prompts 1 20 >asterisk-enrol.csv
prompts 21 100 >asterisk.csv
{
  (cd "$data" && mpkm eval --json --scores "$scratch/an4.scores" --plot "$figures/det.svg" \
    an4/{enrol,test,test-mic,test-noise,test-room}.csv)
  mpkm eval --json --scores libri.scores "$data"/libri/{enrol,test}.csv
  mpkm eval --json --scores fsdd.scores "$data"/fsdd/{enrol,test}.csv
  mpkm eval --json asterisk-enrol.csv asterisk.csv
} | rates an4 "an4, other microphone" "an4, noise" "an4, room" libri fsdd asterisk |
  table trials Trials "${rate_headings[@]}"

for threshold in -0.2 -0.1 0 0.1 0.2 0.3; do
  echo "| $threshold | $(errors 'list ~ /test.csv/' $threshold an4.scores)" \
    "| $(errors 'list ~ /noise/' $threshold an4.scores) | $(errors 1 $threshold libri.scores)" \
    "| $(errors 1 $threshold fsdd.scores) |"
done | table thresholds Threshold an4 "an4, noise" libri fsdd

for range in "0.15 0.3" "0.3 0.6" "0.6 1.2" "1.2 2.4" "2.4 10"; do
  printf '| %s ' "${range/ / to }"
  for threshold in -0.1 0 0.1 0.2; do
    printf '| %s ' "$(errors "list ~ /test.csv/ && speech >= ${range/ / \&\& speech < }" $threshold ./*.scores)"
  done
  echo '|'
done | table lengths "Speech, s" "At -0.1" "At 0" "At 0.1" "At 0.2"

{
  for seconds in 7 14; do
    shortened "$data/an4/enrol.csv" $seconds >short.csv
    mpkm eval --json short.csv "$data/an4/test.csv"
  done
  shortened asterisk-enrol.csv 7 >short.csv
  mpkm eval --json short.csv asterisk.csv
  mpkm eval --json --max-vectors 256 "$data"/an4/{enrol,test}.csv
} | rates "an4, 7 s of audio" "an4, 14 s of audio" "asterisk, 7 s of audio" "an4, 256 stored vectors" |
  table enrolments Enrolment "${rate_headings[@]}"

channels=(no-bass 8-khz telephone tinny)
forms=(48-khz-stereo-float 24-bit 20-db-quieter dc-offset one-dead-channel mp3 5-s-of-silence-around)
for kind in "${channels[@]}" "${forms[@]}"; do
  changed "$data/an4/test.csv" "$kind" >"$kind.csv"
done
{
  mpkm eval --json "$data/an4/enrol.csv" "${channels[@]/%/.csv}"
  for kind in "${channels[@]}"; do
    changed "$data/an4/enrol.csv" "$kind" >enrol.csv
    mpkm eval --json enrol.csv "$kind.csv"
  done
} | rates {"Tests","Both"}" "{"cut below 300 Hz","at 8 kHz","by telephone","on a tinny microphone"} |
  table channels an4 "${rate_headings[@]}"

mpkm eval --scores forms.out "$data"/an4/{enrol,test}.csv "${forms[@]/%/.csv}" >/dev/null
awk -F , 'FNR > 1 { row = rows[$1]++; target = $(NF - 3) == "true" || $(NF - 3) == 1
    if (row == 0) order[lists++] = $1
    if (lists == 1) first[row] = $NF
    trials[$1, target]++; same[$1, target] += $NF == first[row] }
  END { for (i = 1; i < lists; i++) { name = list = order[i]; sub(/.csv/, "", name); gsub(/-/, " ", name)
    printf "| %s | %.1f | %.1f |\n", name, 100 * same[list, 1] / trials[list, 1],
      100 * same[list, 0] / trials[list, 0] } }' forms.out |
  sed 's/khz/kHz/; s/ db/ dB/; s/dc /DC /; s/mp3/MP3/' |
  table forms "The clip as" "Same for the speaker" "Same for strangers"

sound_fold 1 >fold1.csv
sound_fold 2 >fold2.csv
synthetic_sounds >synthetic.csv
for corpus in an4 libri fsdd; do
  mpkm eval --json "$data/$corpus/enrol.csv" fold2.csv synthetic.csv |
    jq -r '100 * .false_accept_rate' | xargs printf "| $corpus | %.2f | %.2f |\n"
done | table not-speech "Enrolled voices" "ESC-10, fold 2" "Made by sox"

for speaker in jackson nicolas theo yweweler; do
  mpkm enroll -o "$speaker.bin" --list "$data/fsdd/jackson-train.csv" --target $speaker 2>/dev/null
  mapfile -t met < <(rows "$data/fsdd/jackson-test.csv" | cut -f 1)
  mapfile -t unmet < <(rows "$data/fsdd/test.csv" | awk -F '\t' '$2 ~ /george|lucas/ { print $1 }')
  right=$({ mpkm verify --json "$speaker.bin" "${met[@]}" || (($? == 1)); } |
    jq -s --arg name "_${speaker}_" '100 * (map(select(.accepted == (.file | contains($name)))) | length) / length')
  let_in=$({ mpkm verify --json "$speaker.bin" "${unmet[@]}" || (($? == 1)); } |
    jq -s '100 * (map(select(.accepted)) | length) / length')
  printf '| %s | %.1f | %.1f |\n' $speaker "$right" "$let_in"
done | table counter-examples Target Right "FA on two other speakers"

for set in noise room; do
  "$learning" "$data"/an4/{enrol,test-$set}.csv | sed "s/^|/| an4, $set |/"
done | table learning Trials Lessons EER FA FR

for fold in 1 2; do
  mpkm enroll -o sounds.bin --task sound --list fold$fold.csv 2>/dev/null
  { mpkm verify --json sounds.bin "$data"/sounds/*/$((3 - fold))-* || (($? == 1)); } |
    jq -s 'map((.file | split("/")[-2]) as $class | [.closest == $class, .label == $class]) |
      transpose[] | 100 * (map(select(.)) | length) / length' |
    xargs printf "| Fold $fold to fold $((3 - fold)) | %.1f | %.1f |\n"
done | table sounds ESC-10 "Closest is right" "Accepted and right"
