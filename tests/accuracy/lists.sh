# shellcheck shell=bash
# Makes the clip lists of docs/accuracy.md that the data does not come with. Each function prints a
# list, and puts any clips that it makes into $scratch.
: "${scratch:?}" "${data:?}"

# rows LIST: a line of "path<tab>label" for each clip, with a full path.
rows() {
  tail -n +2 "$1" | tr -d '\r"' |
    awk -F , -v folder="${1%/*}" '{ print ($1 ~ /^\// ? "" : folder "/") $1 "\t" $2 }'
}

as_list() {
  awk -F '\t' 'BEGIN { print "path,label" } { gsub(/"/, "\"\"", $1); print "\"" $1 "\"," $2 }'
}

# change KIND IN OUT. -R keeps sox's dither the same from run to run.
change() {
  case $1 in
    48-khz-stereo-float) sox -R "$2" -r 48000 -c 2 -e float -b 32 "$3" gain -1 ;;
    24-bit) sox -R "$2" -b 24 "$3" ;;
    20-db-quieter) sox -R "$2" "$3" gain -20 ;;
    dc-offset) sox -R "$2" "$3" gain -1 dcshift 0.1 ;;
    one-dead-channel) sox -R "$2" "$3" remix 0 1 ;;
    5-s-of-silence-around) sox -R "$2" "$3" pad 5 5 ;;
    8-khz) sox -R "$2" -r 8000 "$3" gain -1 ;;
    telephone) sox -R "$2" -r 8000 -e u-law "$3" gain -n -3 sinc -t 100 300-3400 ;;
    no-bass) sox -R "$2" "$3" gain -3 sinc -t 100 300 ;;
    tinny) sox -R "$2" "$3" gain -3 highpass 500 lowpass 2500 ;;
    mp3)
      gst-launch-1.0 -q fdsrc ! decodebin ! audioconvert ! \
        lamemp3enc target=bitrate bitrate=64 cbr=true ! fdsink <"$2" >"$3"
      ;;
  esac
}

# changed LIST KIND
changed() {
  local path label folder index=0 extension=wav
  folder=$(mktemp -d -p "$scratch")
  [[ $2 == mp3 ]] && extension=mp3
  while IFS=$'\t' read -r path label; do
    change "$2" "$path" "$folder/$((++index)).$extension" 2> >(grep -v WARN >&2)
    printf '%s\t%s\n' "$folder/$index.$extension" "$label"
  done < <(rows "$1") | as_list
}

# shortened LIST SECONDS: each label's clips, joined and cut to that length.
shortened() {
  local label paths folder
  folder=$(mktemp -d -p "$scratch")
  for label in $(rows "$1" | cut -f 2 | sort -u); do
    mapfile -t paths < <(rows "$1" | awk -F '\t' -v label="$label" '$2 == label { print $1 }')
    sox -V1 "${paths[@]}" "$folder/$label.wav" trim 0 "$2"
    printf '%s\t%s\n' "$folder/$label.wav" "$label"
  done | as_list
}

# sound_fold NUMBER
sound_fold() {
  local path
  for path in "$data"/sounds/*/"$1"-*; do
    printf '%s\t%s\n' "$path" "$(basename "${path%/*}")"
  done | as_list
}

# Made by sox, and so unlike the synthetic sounds that the background was trained on.
synthetic_sounds() {
  local hz recipe index=0 folder
  folder=$(mktemp -d -p "$scratch")
  for hz in 50 60 100 130 175 220 310 440 700 1000; do
    for recipe in "sine $hz" "square $hz" "sawtooth $hz tremolo 3 100" "sine $hz-$((3 * hz))" \
      "pluck $hz repeat 3" "pluck $hz pluck $((hz * 5 / 4)) pluck $((hz * 3 / 2)) repeat 3" \
      "whitenoise tremolo 2 90 lowpass $((6 * hz))" "pinknoise highpass $hz fade 0.2 1 0.5" \
      "brownnoise bandpass $((2 * hz)) 1q tremolo 4 80" "whitenoise trim 0 ${hz}s pad 0.3 0.2 repeat 5"; do
      # shellcheck disable=SC2086
      sox -V1 -R -n -r 16000 -b 16 "$folder/$((++index)).wav" synth 1 $recipe remix - gain -n -12
      printf '%s\tsynthetic\n' "$folder/$index.wav"
    done
  done | as_list
}

# prompts FIRST LAST: of the voicemail prompts of each of Debian's three Asterisk voices.
prompts() {
  local voice
  for voice in /usr/share/asterisk/sounds/{en_US_f_Allison,fr_CA_f_June,it_IT_m_Carlo}; do
    printf "%s\t${voice##*_}\n" "$voice"/vm-*.wav | sed -n "$1,$2p"
  done | as_list
}
