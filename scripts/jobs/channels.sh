#!/usr/bin/env bash
# Measure false rejects with several microphones, simulated from DATA (default ../shared/data).
source scripts/common.sh

data=$(realpath -m "${1:-../shared/data}")
if [[ ! -d $data/libri ]]; then
  echo "$data must hold the corpora that docs/accuracy.md lists." >&2
  exit 2
fi
install_packages build accuracy
configure build -Dgstreamer=enabled
compile build tools/mpkm

export PATH=$PWD/build/tools:$PATH LC_ALL=C
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# The test clips are two seconds at 16 kHz, so a delay of 8 samples is 0.5 ms.
delays=(0 1 3 8)
mapfile -t strangers < <(find "$data/background" -type f -name '*.flac' | sort)
sox -R -n -r 16000 -b 16 -c 5 hiss.wav synth 2 whitenoise whitenoise whitenoise whitenoise whitenoise gain -70

index=0
while IFS=, read -r path label; do
  clip=$data/libri/$path
  index=$((index + 1))
  echo "$clip,$label" >>mono.csv
  for delay in "${delays[@]}"; do
    sox -D "$clip" "$index-$delay.wav" remix 1 1 delay 0 "${delay}s"
    echo "$index-$delay.wav,$label" >>"stereo-$delay.csv"
  done
  sox -D "$clip" microphones.wav remix 1v0.9 1v0.8 1 1v0.7 1v0.9 delay 0 2s 4s 3s 1s
  sox -V1 -D -m -v 1 microphones.wav -v 1 hiss.wav noisy.wav
  sox -V1 -D "${strangers[index % ${#strangers[@]}]}" playback.wav trim 1 2 gain -n -3
  sox -M noisy.wav playback.wav "$index-array.wav"
  echo "$index-array.wav,$label" >>array.csv
  sox -M playback.wav noisy.wav "$index-reversed.wav"
  echo "$index-reversed.wav,$label" >>reversed.csv
done < <(tail -n +2 "$data/libri/test.csv" | tr -d '\r"')

printf '%s\n' '| Audio | False rejects, % |' '|---|--:|'
mpkm eval --json "$data/libri/enrol.csv" mono.csv stereo-{0,1,3,8}.csv array.csv reversed.csv |
  jq '100 * .false_reject_rate' |
  paste <(printf '%s\n' Mono 'Stereo, '{0,0.06,0.19,0.5}' ms apart' \
    'Five microphones, and another speaker on a playback channel' \
    'The same, with the playback channel first') - |
  awk -F '\t' '{ printf "| %s | %.1f |\n", $1, $2 }'
