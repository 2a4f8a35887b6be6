#!/usr/bin/env bash
# listen's turns in the formats of other programs.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

# talk LABEL LABEL: a model with these for Allison and June, and their turns and then a stranger's.
talk() {
  mpkm enroll -o a.bin --label "$1" "$allison/demo-congrats.wav" 2>/dev/null
  mpkm enroll -o a.bin --append --label "$2" "$june/demo-congrats.wav" 2>/dev/null
  sox "|sox $allison/vm-intro.wav -p pad 0 2" "|sox $june/vm-intro.wav -p pad 0 62" \
    "$carlo/vm-intro.wav" -b 16 talk.wav
  mpkm listen --json a.bin talk.wav | jq -r '[.start, .end] | map(. * 1000 + 0.001 | floor) | @tsv' >spans
  (($(wc -l <spans) == 3))
}

test_rttm_has_ten_fields_and_keeps_speakers_apart() {
  talk 'Ann Lee' Ann_Lee
  mv talk.wav 'our "talk".v2.wav'
  exits 0 mpkm listen --format rttm a.bin our*
  diff spans <(awk '{ printf "%.0f\t%.0f\n", 1000 * $4, 1000 * ($4 + $5) }' out)
  diff <(cut -d ' ' -f 1-3,6- out) \
    <(printf 'SPEAKER our__talk_.v2 1 <NA> <NA> %s <NA> <NA>\n' Ann_Lee_ Ann_Lee nobody)
}

test_ffmpeg_reads_the_subtitles_as_text() {
  needs ffmpeg
  talk '<i>A&amp;B</i> -->' $'Zoë\n\nx'
  mpkm listen --format vtt a.bin talk.wav >a.vtt
  diff spans <(ffprobe -v error -show_entries packet=pts,duration -of csv=p=0 a.vtt |
    awk -F, '{ print $1 "\t" $1 + $2 }')
  diff <(ffmpeg -nostdin -v error -i a.vtt -f ass - | tr -d '\r' | grep ^Dialogue | cut -d , -f 10-) \
    <(printf '%s\n' '<i>A&amp;B</i> -->' 'Zoë\x0a\x0ax' nobody)
}

test_audacity_labels_have_three_columns() {
  talk $'a\tb c' nobody
  exits 0 mpkm listen --format audacity a.bin talk.wav
  diff spans <(awk -F '\t' '{ printf "%.0f\t%.0f\n", 1000 * $1, 1000 * $2 }' out)
  diff <(cut -f 3- out) <(printf '%s\n' 'a\x09b c' nobody nobody_)

  exits 2 mpkm listen --format srt a.bin talk.wav
  says err '"srt"' rttm
  exits 2 mpkm listen --format vtt --json a.bin talk.wav
}

run_all
