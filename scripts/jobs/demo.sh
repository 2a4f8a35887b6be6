#!/usr/bin/env bash
# Enrol a real voice, show it accepted and others rejected, then tell three voices apart.
source scripts/common.sh

install_packages build voices
configure build -Dgstreamer=enabled
compile build plugin/libgstmpkm.so tools/mpkm

voices=/usr/share/asterisk/sounds
folder=build/demo
enrolled=(demo-congrats demo-echotest)
unheard=(vm-intro vm-instructions demo-nogo)
declare -A speakers=([allison]=en_US_f_Allison [june]=fr_CA_f_June [carlo]=it_IT_m_Carlo)

# launch ARGUMENT...: shows a gst-launch-1.0 line and runs it, with its messages going to a log.
launch() {
  echo "\$ gst-launch-1.0 $*"
  GST_DEBUG=mpkm:4 GST_DEBUG_NO_COLOR=1 gst-launch-1.0 "$@" >"$folder/log" 2>&1 || {
    grep -v '^Got message' "$folder/log" >&2
    exit 1
  }
}

# field NAME: its value in the log's last final message.
field() {
  grep 'final=(boolean)true' "$folder/log" | tail -n 1 | sed -nE "s/.* $1=\([a-z0-9]+\)([^,;]*).*/\1/p"
}

# describe_backend: the code that the element in the log computed on.
describe_backend() {
  local name
  name=$(sed -n 's/.*computing on //p' "$folder/log" | head -n 1)
  case $name in
    *avx* | *neon*) echo "the CPU's vector code ($name)" ;;
    *) echo "portable C ($name), without vector code" ;;
  esac
}

mkdir -p "$folder"
export GST_PLUGIN_PATH=$PWD/build/plugin LC_ALL=C
printf '$ export GST_PLUGIN_PATH=%q\n' "$GST_PLUGIN_PATH"

printf '\nEnrolling Allison from %d recordings, and from nobody else.\n\n' "${#enrolled[@]}"
{
  echo path,label
  printf "$voices/${speakers[allison]}/%s.wav,allison\n" "${enrolled[@]}"
} >"$folder/allison.csv"
launch -m mpkmclipsrc location=$folder/allison.csv ! mpkmtrain model=$folder/allison.bin ! fakesink
echo "  $(($(field speech) / 1000000000)) s of speech, a model of $(wc -c <$folder/allison.bin) bytes"
format=$(build/tools/mpkm info $folder/allison.bin | sed -n 's/^format: //p')
if [[ $format != 3 ]]; then
  echo "The model has format $format, and not 3." >&2
  exit 1
fi
echo "  Format $format: it compensates for the room and the microphone, and normalises by a cohort"
echo "  Trained on $(describe_backend)"

printf '\nVerifying three speakers, on recordings that the model has not heard.\n\n'
mistakes=0
for speaker in allison june carlo; do
  for clip in "${unheard[@]}"; do
    launch -m filesrc "location=$voices/${speakers[$speaker]}/$clip.wav" ! decodebin \
      ! mpkmclassify model=$folder/allison.bin pause=0 ! fakesink
    verdict=rejected expected=rejected
    [[ $(field accepted) == true ]] && verdict=accepted
    [[ $speaker == allison ]] && expected=accepted
    printf '  %s: %s, score %.2f\n' "${speaker^}" "$verdict" "$(field score)"
    [[ $verdict == "$expected" ]] || mistakes=$((mistakes + 1))
  done
done
echo "  Scored on $(describe_backend)"

printf '\nAdding June and Carlo to a copy of the model, and asking which of the three speaks.\n\n'
cp $folder/allison.bin $folder/family.bin
for speaker in june carlo; do
  {
    echo path,label
    printf "$voices/${speakers[$speaker]}/%s.wav,$speaker\n" "${enrolled[@]}"
  } >"$folder/$speaker.csv"
  launch mpkmclipsrc "location=$folder/$speaker.csv" \
    ! mpkmtrain model=$folder/family.bin append=true ! fakesink
done
for speaker in allison june carlo; do
  for clip in "${unheard[@]}"; do
    launch -m filesrc "location=$voices/${speakers[$speaker]}/$clip.wav" ! decodebin \
      ! mpkmclassify model=$folder/family.bin guests=0.1 pause=0 ! fakesink
    printf '  %s: named %s, probability %.2f\n' "${speaker^}" "$(field label)" "$(field probability)"
    [[ $(field label) == "$speaker" ]] || mistakes=$((mistakes + 1))
  done
done
echo "  Scored on $(describe_backend)"

if ((mistakes > 0)); then
  echo "$mistakes of these verdicts are wrong." >&2
  exit 1
fi
cat <<EOF

Allison's model accepted her alone, and the family's named everybody. Now with your own voice:

  build/tools/mpkm enroll -o me.bin --mic     # speak for about 20 s; or name recordings instead
  build/tools/mpkm listen me.bin              # who is at the microphone
  build/tools/mpkm verify me.bin clip.wav     # is this recording you?
EOF
