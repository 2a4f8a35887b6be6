#!/usr/bin/env bash
# Audio files as users bring them.
# shellcheck source=tests/support/commands.sh
source "$MPKM_SOURCE_ROOT/tests/support/commands.sh"

voice=$allison/demo-nogo.wav

# encode ELEMENT...: runs the voice through the rest of a pipeline.
encode() {
  gst-launch-1.0 -q filesrc location="$voice" ! wavparse ! audioconvert ! audioresample ! "$@"
}

# all_heard COUNT: that many clips in the folder, each told from the others' voices in full.
all_heard() {
  mpkm verify --json "$(model team)" "$voice" . >.out || (($? == 1))
  holds .out "length == 1 + $1 and (.[0] as \$plain |
    all(.closest == \"allison\" and (.speech / \$plain.speech - 1 | fabs) < 0.15))"
}

# same_score COUNT: that many clips in the folder, and each scores exactly as the voice itself.
same_score() {
  all_heard "$1"
  holds .out 'map(.score) | unique | length == 1'
}

# convert ARGUMENT...
convert() {
  needs ffmpeg
  ffmpeg -nostdin -v error "$@"
}

# overwrite FILE OFFSET BYTES
overwrite() {
  printf %b "$3" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

test_wav_of_every_kind() {
  sox "$voice" -b 8 u8.wav
  sox "$voice" -b 8 padded.wav trim 0 80001s
  sox "$voice" -e u-law ulaw.wav trim 0 80001s
  sox "$voice" -e a-law alaw.wav
  sox "$voice" -b 24 -r 44100 -c 2 extensible.wav
  sox "$voice" -b 32 -r 11025 s32.wav
  sox "$voice" -b 32 -e float -r 192000 FLOAT.WAV
  sox "$voice" -b 64 -e float double.wav
  sox "$voice" -r 48000 opposed.wav remix 1 1v-1
  all_heard 9
}

test_the_same_samples_give_the_same_score() {
  sox "$voice" lossless.flac
  sox "$voice" lossless.au
  sox -D "$voice" opposed.wav remix 1 1v-1
  sox -D "$voice" dead.wav remix 0 1
  sox "$voice" -c 12 twelve.wav
  cat "$voice" <(printf 'LIST\4\0\0\0INFO') >tagged.wav
  cp "$voice" streamed.wav
  overwrite streamed.wav 4 '\xff\xff\xff\xff'
  overwrite streamed.wav 40 '\xff\xff\xff\xff'
  cp "$voice" unfinished.wav
  overwrite unfinished.wav 4 '\x24\0\0\0'
  overwrite unfinished.wav 40 '\0\0\0\0'
  sox "$voice" -t s16 - | sox -V1 -t s16 -r 8000 - -t wav - | cat >piped.wav
  sox "$voice" -t s16 - | sox -V1 -t s16 -r 8000 - -t flac - | cat >piped.flac
  same_score 10
}

test_compressed_audio_and_video() {
  sox "$voice" a.ogg
  encode opusenc ! oggmux ! filesink location=a.opus
  encode audio/x-raw,rate=44100 ! lamemp3enc ! filesink location=.untagged
  cat <(printf 'ID3\3\0\0\0\0\0\17TIT2\0\0\0\5\0\0\0Talk') .untagged >a.MP3
  encode vorbisenc ! queue ! webmmux name=mux ! filesink location=film.webm \
    videotestsrc num-buffers=20 ! video/x-raw,width=32,height=32,framerate=2/1 ! vp8enc ! mux.
  all_heard 4
}

test_m4a_plays_or_says_what_to_install() {
  needs_element avenc_aac
  encode audio/x-raw,rate=44100 ! avenc_aac ! mp4mux faststart=true ! filesink location=a.m4a
  all_heard 1
  GST_PLUGIN_FEATURE_RANK=$(gst-inspect-1.0 | awk -F': *' '$2 ~ /aac|faad/ { printf "%s:0,", $2 }') \
    exits 2 mpkm verify "$(model team)" a.m4a
  says err a.m4a AAC "install gstreamer1.0-libav"
  head -c 20000 a.m4a >cut.m4a
  exits 2 mpkm verify "$(model team)" cut.m4a
  says err "cut.m4a: it is truncated"
}

test_formats_that_gstreamer_lacks() {
  local kind
  export GST_PLUGIN_FEATURE_RANK=avdemux_aiff:0,aiffparse:0 # as without further packages
  sox "$voice" -B big-endian.wav
  sox "$voice" -c 3 -t wavpcm three-channels.wav
  for kind in caf w64 sph aiff; do
    sox "$voice" a.$kind
  done
  sox "$voice" -B -b 24 big-extensible.wav
  sox "$voice" -B -e float -c 2 big-float.wav
  same_score 8
  sox "$voice" -e ima-adpcm adpcm.wav
  sox "$voice" -e gsm-full-rate gsm.wav
  all_heard 10

  for kind in a.caf big-endian.wav; do
    head -c 20000 $kind >cut.part
    exits 2 mpkm verify "$(model team)" cut.part
    says err "cut.part: it is truncated"
  done
  overwrite a.caf 28 'aac '
  exits 2 mpkm verify "$(model team)" a.caf
  says err "a.caf: cannot decode it" "convert it to WAV"
}

# aiffparse and wavparse each pull on a thread of their own, which on one core often runs before
# decodebin is ready for it. A clip that lost this race stalled, or got another error.
test_a_parser_that_starts_early_loses_nothing() {
  needs_element aiffparse
  local _ clips=() core
  sox "$voice" a.aiff trim 0 0.1
  cat <(printf 'ID3\3\0\0\0\0\0\12\0\0\0\0\0\0\0\0\0\0') a.aiff >tagged.aiff
  head -c 20 "$voice" >header.wav
  for _ in {1..40}; do
    clips+=(a.aiff tagged.aiff header.wav)
  done
  core=$(awk -F'[-,\t]' '/^Cpus_allowed_list/ { print $2 }' /proc/self/status)
  exits 2 taskset -c "$core" mpkm verify --json "$(model allison)" "${clips[@]}"
  holds out 'length == 120 and (unique | map(select(.error).file) == ["header.wav"] and length == 3)'
}

# Frames of 12.65 kbit/s, with any bits. Which decoders work depends on the system.
test_amr_wb_plays_or_names_the_package_that_helps() {
  local _ status=0 package=gstreamer1.0-plugins-ugly
  ! gst-inspect-1.0 --exists --atleast-version=1.24 decodebin || package=gstreamer1.0-plugins-good
  { echo '#!AMR-WB' && for _ in {1..100}; do printf '\x14%032d' 0; done; } >a.awb
  mpkm verify "$(model team)" . 2>.err || status=$?
  ((status == 1)) || says .err a.awb "install $package" "convert it"
  GST_PLUGIN_FEATURE_RANK=amrwbdec:0,avdec_amrwb:0 exits 2 mpkm verify "$(model team)" a.awb
  says err "install $package"
}

test_a_header_that_is_slightly_off_gets_a_warning() {
  local name size
  size=$(stat -c %s "$voice")
  size=$(printf '\\x%02x' $((size & 255)) $((size >> 8 & 255)) $((size >> 16 & 255)))
  for name in counts-itself byte-rate frame-size format-size; do
    cp "$voice" $name.wav
  done
  overwrite counts-itself.wav 4 "$size"
  overwrite counts-itself.wav 40 "$size"
  overwrite byte-rate.wav 28 '\0\x7d'
  overwrite frame-size.wav 32 '\4'
  overwrite format-size.wav 16 '\x12'
  cat <(head -c 36 "$voice") <(printf 'LIST\17\0\0\0INFOISFT\3\0\0\0ab\0') <(tail -c +37 "$voice") >unpadded.wav
  same_score 5 2>.err
  for name in *.wav; do
    says .err "warning: ./$name: its header"
    exits 0 mpkm verify --json "$(model team)" - <"$name"
    says err "warning: standard input: its header"
    holds <(cat .out out) 'map(.score) | unique | length == 1'
  done
  says .err "44 bytes more"
  head -c -1000 "$voice" >cut.wav
  exits 2 mpkm verify "$(model team)" cut.wav
  says err "cut.wav: it is truncated"
}

test_sound_past_the_stated_length_gets_a_warning() {
  cp "$voice" crashed.wav
  overwrite crashed.wav 40 '\0\0\1\0'
  cat "$voice" <(printf 'id3 \0\40\0\0') <(head -c 8192 /dev/zero) >cover.wav
  exits 0 mpkm verify "$(model team)" crashed.wav cover.wav
  says err "crashed.wav: its header leaves out the last $(($(stat -c %s "$voice") - 44 - 65536)) bytes"
  [[ $(<err) != *cover.wav* ]]
  exits 0 mpkm verify "$(model team)" - <crashed.wav
  says err "standard input: its header leaves out all past its first $((44 + 65536)) bytes"
  exits 0 mpkm verify "$(model team)" - <cover.wav
  diff err /dev/null
}

test_files_joined_end_to_end_are_one_clip() {
  local kind piece pieces kinds=(wav caf w64 sph aiff au flac)
  ! gst-inspect-1.0 --exists wavpackdec || kinds+=(wv) # conda-forge has none
  sox -V1 "$voice" piece.wav trim 0 3.3 : newfile : restart
  pieces=(piece*.wav)
  mkdir joined
  for kind in "${kinds[@]}"; do
    for piece in "${pieces[@]}"; do
      sox "$piece" "one.$kind"
      cat "one.$kind" >>"joined/a.$kind"
    done
  done
  for piece in "${pieces[@]}"; do
    sox "$piece" -t s16 - | sox -V1 -t s16 -r 8000 - -t wav - | cat >>joined/unstated.wav
    cat "$piece" <(printf 'id3 \0\40\0\0') <(head -c 8192 /dev/zero) >>joined/tagged.wav
  done
  # A header alone, as a writer to a pipe may leave at either end.
  cat <(head -c 44 "$voice") "$voice" <(head -c 44 "$voice") >joined/headers.wav
  (cd joined && same_score $((${#kinds[@]} + 3))) 2>err || fail "$(<err)"
  diff err /dev/null
  exits 0 mpkm verify --json "$(model team)" - < <(dd if=joined/unstated.wav bs=7 status=none)
  holds <(cat joined/.out out) 'map(.score) | unique | length == 1'

  cat "$voice" <(head -c 9000 "$voice") >cut.wav
  exits 2 mpkm verify "$(model team)" cut.wav
  says err "cut.wav: file 2 of those joined in it: it is truncated"
}

test_joined_files_may_be_compressed_and_differ_in_format() {
  local part kind
  sox "$voice" 1.wav trim 0 3
  sox "$voice" -r 16000 -c 2 2.wav trim 3
  for part in 1 2; do
    convert -i $part.wav $part.{ogg,mp3,webm} -live 1 -f webm $part.live -c:a libopus $part.mp4
  done
  mkdir joined
  for kind in wav ogg mp3 webm live mp4; do
    cat {1,2}.$kind >joined/a.$kind
  done
  (cd joined && all_heard 6) 2>err || fail "$(<err)"
  diff err /dev/null
}

test_a_second_sound_track_is_mentioned_and_can_be_chosen() {
  mkdir clips
  convert -i "$voice" -i "$carlo/demo-nogo.wav" -map 0 -map 1 -c:a flac clips/a.mkv
  exits 0 mpkm verify "$(model team)" clips/a.mkv
  says out allison
  says err "a.mkv: it has 2 sound tracks" --track
  exits 0 mpkm verify --track 1 "$(model team)" clips/a.mkv
  says out carlo
  diff err /dev/null
  exits 2 mpkm verify --track 2 "$(model team)" clips/a.mkv "$voice"
  says err "a.mkv: there is no sound track 2: it has 2" "nogo.wav: there is no sound track 2: it has 1"
  exits 0 launch -m mpkmclipsrc location=clips track=1 ! mpkmclassify model="$(model team)" pause=0 ! fakesink
  [[ $(finals label) == carlo ]]

  convert -i "$voice" -map 0 -map 0 -c:a:0 libvorbis -c:a:1 flac b.mkv
  GST_PLUGIN_FEATURE_RANK=vorbisdec:0,ivorbisdec:0 exits 0 mpkm verify "$(model team)" b.mkv
  says err "b.mkv: one of its sound tracks is left out" Vorbis
}

test_damage_that_a_decoder_passes_over_gets_a_warning() {
  local kind size
  convert -i "$voice" whole.{ogg,mp3,webm} -live 1 -cluster_time_limit 1000 -f webm whole.live
  exits 0 mpkm verify --threshold -9 "$(model allison)" whole.*
  diff err /dev/null
  for kind in ogg mp3 webm live; do
    size=$(stat -c %s whole.$kind)
    cp whole.$kind a.$kind
    dd if=/dev/zero of=a.$kind bs=$((size / 4)) seek=2 count=1 conv=notrunc status=none
    exits 0 mpkm verify --threshold -9 "$(model allison)" a.$kind
    grep -q "a.$kind: .*damaged" err || fail "$kind: $(<err)"
  done
  sox "$voice" a.aiff
  cat a.aiff "$voice" >mixed.aiff
  exits 0 mpkm verify "$(model allison)" mixed.aiff
  says err "mixed.aiff: its last $(stat -c %s "$voice") bytes"
}

test_every_header_that_states_a_length_shows_a_cut() {
  local clip
  convert -i "$voice" a.{w64,au} -c:a pcm_s16le a.avi -rf64 always a.wav
  sox "$voice" a.sph
  same_score 5
  for clip in a.*; do
    head -c 90000 "$clip" >cut.part
    exits 2 mpkm verify "$(model team)" cut.part - < <(cat cut.part)
    says err "cut.part: it is truncated" "standard input: it is truncated"
  done
}

test_what_was_written_to_a_pipe_is_read() {
  local clip
  convert -i "$voice" -f caf - | cat >ffmpeg.caf
  convert -i "$voice" -c:a pcm_f32le -f caf - | cat >float.caf
  for clip in sox.caf sox.w64; do
    sox -V1 "$voice" -t ${clip#*.} - | cat >$clip
  done
  same_score 4
  convert -i "$voice" -c:a pcm_alaw -f caf - | cat >alaw.caf
  convert -i "$voice" -af 'pan=quad|c0=c0' -c:a pcm_mulaw -f wav - | cat >extensible.wav
  convert -i "$voice" -ar 96000 -c:a pcm_mulaw extensible-mono.wav
  all_heard 7
  for clip in *.*; do
    exits 0 mpkm verify --json "$(model team)" "$clip" - < <(cat "$clip")
    holds out 'map(del(.file)) | length == 2 and .[0] == .[1]'
  done
}

test_a_file_of_the_wrong_kind_is_called_what_it_is() {
  cp "$(model allison)" a.bin
  printf '%s\n' path,label "$voice,Zoë" | tee list.csv | iconv -f UTF-8 -t UTF-16 >wide.csv
  gzip <"$voice" >a.wav.gz
  encode vorbisenc ! webmmux ! filesink location=whole.webm
  cat <(tail -c 9000 whole.webm) whole.webm >shuffled.webm
  head -c 20 "$voice" >header.wav
  exits 2 mpkm verify a.bin a.bin - list.csv wide.csv a.wav.gz shuffled.webm header.wav < <(cat a.bin)
  says err "a.bin: it is a model" "standard input: it is a model" "list.csv: it is text" --list \
    "wide.csv: it is text" "a.wav.gz: it is not an audio file, but application/x-gzip" \
    "shuffled.webm: its format is not recognised" "header.wav: its header is damaged"
  [[ $(<err) != *"no audio"* ]]
  sox -n -r 8000 -b 16 nothing.wav trim 0 0
  exits 2 mpkm verify a.bin nothing.wav
  says err "nothing.wav: it holds no audio"
}

test_telephone_files_are_known_by_their_extension() {
  sox "$voice" a.sln
  cp "$voice" really-wav.sln
  same_score 2
  sox "$voice" -r 16000 -t s16 a.sln16
  sox "$voice" -t ul a.ulaw
  sox "$voice" -t al a.ALAW
  cp a.ulaw a.PCMU
  tee a.{ul,mu} <a.ulaw >a.ulw
  tee a.al <a.ALAW >a.alw
  sox "$voice" a.gsm
  all_heard 12
  needs_element avenc_g722
  encode audio/x-raw,rate=16000 ! avenc_g722 ! filesink location=a.g722
  all_heard 13
}

test_raw_audio_takes_its_format_from_the_option() {
  local format
  exits 0 mpkm verify --json "$(model team)" "$voice"
  mv out all
  while read -r -a format; do
    sox -D "$voice" -t raw "${format[@]:1}" a.pcm
    mpkm verify --json --raw "${format[0]}" "$(model team)" a.pcm "$voice" >>all
  done <<END
s16:8000 -L
S16_BE:8000:2 -B -c 2
S24_3LE:8000 -L -b 24
f32le:8000:3 -L -e float -c 3
END
  holds all 'length == 9 and (map(.score) | unique | length == 1)'

  mkdir calls
  sox "$voice" -t ul calls/a.raw
  exits 2 mpkm verify "$(model team)" calls/a.raw
  says err "calls/a.raw: it has no header" --raw
  exits 2 mpkm verify "$(model team)" calls
  says err "skipped 1 file" --raw
  exits 0 mpkm verify --raw ulaw:8000 "$(model team)" calls
  printf 1 >>a.pcm
  exits 0 mpkm verify --raw f32le:8000:3 "$(model team)" a.pcm
  says err "in the middle of a sample"
  for format in s16le s16le:fast s16le:4000 s16le:8000:0 s16le:8000:1:1 s17:8000 encoded:8000 \
    :8000 gsm:16000; do
    exits 2 mpkm verify --raw "$format" "$(model team)" a.pcm
    says err "mpkm: --raw: "
  done
}

test_lists_and_tables_in_a_legacy_code_page() {
  ln -s "$voice" голос.wav
  printf '%s\n' path,label голос.wav,Аня | iconv -f UTF-8 -t CP1251 >l.csv
  exits 2 mpkm enroll -o a.bin --list l.csv
  says err "l.csv: line 2" --encoding
  mpkm enroll -o a.bin --list l.csv --encoding windows-1251
  exits 0 mpkm info --json a.bin
  holds out '.[0].labels == ["Аня"]'
  exits 0 mpkm eval --json --encoding cp1251 l.csv l.csv
  holds out '.[0].target_trials == 1'
  printf '%s\n' path,label голос.wav,a | iconv -f UTF-8 -t CP1251 >paths.csv
  exits 2 mpkm enroll -o b.bin --list paths.csv
  says err --encoding
  printf '%s\n' path,label голос.wav,Аня $'\xe3.wav,a' >mixed.csv
  exits 2 mpkm enroll -o b.bin --list mixed.csv --encoding cp1251
  says err "mixed.csv: line 3: the file is UTF-8"

  printf '%s\n' 温度,種類 {1..9},低 {21..29},表 | iconv -f UTF-8 -t CP932 >t.csv
  exits 2 mpkm fit -o t.bin --label-column 種類 t.csv
  says err --encoding
  mpkm fit -o t.bin --label-column 種類 --encoding cp932 t.csv
  exits 0 mpkm predict --encoding cp932 t.bin t.csv
  [[ $(uniq out) == $'低\n表' ]]
  exits 2 mpkm predict --encoding ascii t.bin t.csv
  says err "t.csv: line 1" "another encoding"
  exits 2 mpkm predict --encoding klingon t.bin t.csv
  says err klingon "iconv -l"
}

test_names_are_only_names() {
  local name names=('a b.wav' 'a"b'\''c.wav' 'a ! fakesink.wav' '100%20%s%n.wav' 'голос 声.wav'
    'a#b?c.wav' 'back\slash.wav' $'new\nline\e[2J.wav' '-dash.wav' 'file:x.wav')
  for name in "${names[@]}" $'latin\xe9.wav'; do
    ln -s -- "$voice" "$name"
  done
  exits 0 mpkm verify --json -- "$(model allison)" "${names[@]}"
  cmp <(jq -j '.file + "/"' out) <(printf %s/ "${names[@]}")
  exits 0 mpkm verify "$(model allison)" .
  says out 'new\x0aline\x1b[2J.wav' 'latin\xe9.wav'
  exits 0 launch -m mpkmclipsrc location=. ! mpkmclassify model="$(model allison)" pause=0 ! fakesink
  (($(finals accepted | grep -c true) == 11))
}

test_folders_hold_other_things_too() {
  mkdir -p clips/deeper clips/.git empty
  cp "$voice" clips/b.WAV
  cp "$voice" clips/deeper/no-extension
  ln -s .. clips/deeper/loop
  echo "Recorded in the kitchen." | tee clips/{README,notes.txt,.DS_Store,._b.WAV,.git/x.wav} empty/README >/dev/null
  exits 0 mpkm verify --json "$(model allison)" clips
  holds out 'map(.file) == ["clips/b.WAV", "clips/deeper/no-extension"]'
  says err "skipped 2 files that are not audio, such as clips/README"
  exits 2 mpkm verify "$(model allison)" empty
  says err "empty: the folder holds no audio files"
}

test_bad_files_are_named() {
  local kind
  mkdir bad
  sox "$voice" whole.flac
  sox "$voice" whole.ogg
  sox "$voice" whole.aiff
  cp "$voice" whole.wav
  encode vorbisenc ! webmmux ! filesink location=whole.webm
  encode lamemp3enc ! xingmux ! filesink location=whole.mp3
  for kind in wav flac ogg aiff webm mp3; do
    head -c 9001 whole.$kind >bad/cut.$kind
  done
  : >bad/empty.wav
  echo "This is not audio." >bad/text.wav
  head -c 20 "$voice" >bad/header.wav
  head -c 5000 /dev/zero >bad/zeros.flac
  sox "$voice" -r 4000 bad/slow.wav
  gst-launch-1.0 -q videotestsrc num-buffers=1 ! vp8enc ! webmmux ! filesink location=bad/mute.webm
  ln -s nowhere bad/dangling.wav
  mkfifo bad/pipe.wav

  exits 2 mpkm verify --json "$(model allison)" bad "$voice"
  # shellcheck disable=SC2016
  holds out 'length == 15 and .[-1].accepted and (.[:-1] | all(.file as $f | .error | startswith($f)))'
  holds out 'map(select(.file | test("cut"))) | all(.error | test("truncated"))'
  says err "empty.wav: it is empty" "text.wav: it is text" "mute.webm: it holds no audio" \
    "slow.wav: the sample rate of 4000 Hz" "pipe.wav: it is not a regular file"
  rm bad/cut.flac # which plays up to the cut
  exits 1 launch mpkmclipsrc location=bad ! fakesink
  says err "none of the clips could be decoded"
}

# The playlists point only at a file of the test's own. No element that could fetch it is even made.
test_playlists_are_not_followed() {
  encode lamemp3enc ! filesink location=part.mp3
  printf '%s\n' '#EXTM3U' '#EXT-X-TARGETDURATION:11' '#EXT-X-MEDIA-SEQUENCE:0' '#EXTINF:11,' \
    "file://$PWD/part.mp3" '#EXT-X-ENDLIST' >list.m3u8
  printf '%s' '<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static">' \
    "<BaseURL>file://$PWD/part.mp3</BaseURL></MPD>" >list.mpd
  GST_DEBUG=GST_ELEMENT_FACTORY:4 exits 2 mpkm verify "$(model allison)" list.m3u8 list.mpd
  says err "list.m3u8: it is a playlist" "list.mpd: it is a playlist" 'creating element "typefind"'
  mv err log
  exits 1 grep -E 'creating element "[a-z]*demux' log
}

test_a_decimal_comma_changes_nothing() {
  [[ -f /usr/share/i18n/locales/de_DE ]] || skip "needs the package locales"
  localedef -i de_DE -f ISO-8859-1 "$PWD/de_DE"
  german() { LOCPATH=$PWD LC_ALL=de_DE "$@"; }
  [[ $(german env printf %.1f 1) == 1,0 ]]

  printf '%s\n' path,label "$voice,a" "$june/demo-nogo.wav,j" >l.csv
  local run
  for run in german env; do
    $run mpkm enroll -o $run.bin --label a "$voice"
    {
      $run mpkm verify --json --threshold -0.5 $run.bin "$voice"
      $run mpkm listen $run.bin "$voice"
      $run mpkm eval --plot $run.svg --scores $run.csv l.csv l.csv
    } >$run.txt
  done
  for run in bin txt svg csv; do
    cmp german.$run env.$run
  done
}

run_all
