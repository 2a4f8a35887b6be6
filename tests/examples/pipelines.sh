# shellcheck shell=bash disable=SC2034
# The pipelines of the README and of docs/elements.md, as they are written there.

# Each kind of pipeline has a test in pages.sh or live.sh, and a pattern that finds it.
declare -A patterns=(
  [enrol]='^mpkmclipsrc .* target=alice ! fakesink$'
  [verify]='clip.wav .*alice.bin ! fakesink$'
  [fpga]='backend=fpga'
  [gate]='meeting.wav ! decodebin ! mpkmclassify'
  [tee]='meeting.wav ! decodebin ! tee'
  [live_enrol]='^autoaudiosrc ! mpkmtrain'
  [live_gate]='^autoaudiosrc .* pulsesink '
)

pipelines() {
  sed -n 's/^gst-launch-1.0 //p' "$MPKM_SOURCE_ROOT"/{README.md,docs/elements.md} | sort -u
}

# find_words KIND: sets $words to the one pipeline of that kind.
find_words() {
  local line
  line=$(pipelines | grep -E -- "${patterns[$1]}")
  [[ $line != *$'\n'* ]] || fail "more than one pipeline is like: ${patterns[$1]}"
  read -ra words <<<"$line"
}
