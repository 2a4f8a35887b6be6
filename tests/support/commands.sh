# shellcheck shell=bash disable=SC2034
# For tests of the command and the plugin as a shell meets them. A script defines functions named
# test_*, and ends with run_all. Each runs under `set -e` in an empty folder, and reports as TAP.
set -uo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PATH=$MPKM_BUILD_ROOT/tools:$PATH LC_ALL=C G_DEBUG=fatal-criticals
export GST_REGISTRY=$MPKM_BUILD_ROOT/tests/registry.bin
unset GST_PLUGIN_PATH GST_PLUGIN_PATH_1_0 GST_DEBUG

allison=/usr/share/asterisk/sounds/en_US_f_Allison
june=/usr/share/asterisk/sounds/fr_CA_f_June
carlo=/usr/share/asterisk/sounds/it_IT_m_Carlo
plugin=$MPKM_BUILD_ROOT/plugin/libgstmpkm.so
sanitizer=$(ldd "$plugin" | awk '/libasan/ { print $3 }')
SKIPPED=77

fail() {
  echo "$*" >&2
  return 1
}

skip() {
  echo "$*" >"$scratch/reason"
  exit $SKIPPED
}

needs() {
  command -v "$1" >/dev/null || skip "needs $1"
}

needs_element() {
  gst-inspect-1.0 --exists "$1" || skip "needs GStreamer's $1"
}

# exits STATUS COMMAND...: leaves what the command printed in the files out and err.
exits() {
  local status=0
  "${@:2}" >out 2>err || status=$?
  ((status == $1)) || fail "'${*:2}' exited with $status, not $1: $(tail -n 20 err)"
}

# says FILE TEXT...
says() {
  local text
  for text in "${@:2}"; do
    grep -qaF -- "$text" "$1" || fail "no '$text' in: $(tail -n 20 "$1")"
  done
}

# holds FILE FILTER: the jq filter is true of the array of the file's JSON lines.
holds() {
  jq -es "$2" "$1" >/dev/null || fail "not true: $2, of: $(head -n 20 "$1")"
}

# A stock program can load a sanitized plugin only after the sanitizer's library.
stock() {
  env ${sanitizer:+LD_PRELOAD="$sanitizer" ASAN_OPTIONS=detect_leaks=0} "$@"
}

launch() {
  stock gst-launch-1.0 --no-fault --gst-plugin-load="$plugin" "$@"
}

# with_plugin COMMAND...: runs a program that finds the plugin through the registry.
with_plugin() {
  gst-inspect-1.0 --exists fakesink
  cp "$GST_REGISTRY" registry.bin
  stock GST_REGISTRY="$PWD/registry.bin" GST_PLUGIN_PATH="${plugin%/*}" "$@"
}

# finals FIELD: that field of each final result among the messages in the file out.
finals() {
  sed -nE "/mpkmclassify, .*final=\(boolean\)true/s/.* $1=\([a-z0-9]+\)([^,;]*).*/\1/p" out
}

# enrol_model NAME PATH
enrol_model() {
  local name names=("$1")
  [[ $1 != team ]] || names=(allison june carlo)
  for name in "${names[@]}"; do
    mpkm enroll -o "$2" --append --label "$name" "${!name}/demo-congrats.wav" || return
  done
}

# model NAME: prints the path of a model of allison, june or carlo, or of all three as team. Training
# is slow under a sanitizer, so the scripts of one build share their models.
model() {
  local path=$scratch/$1.bin shared=$MPKM_BUILD_ROOT/tests/$1.bin
  if [[ -f $path ]]; then
    :
  elif [[ $shared -nt $MPKM_BUILD_ROOT/tools/mpkm && $shared -nt $MPKM_BUILD_ROOT/mpkm/libmpkm.so ]]; then
    cp "$shared" "$path"
  else
    enrol_model "$1" "$path" && cp "$path" "$shared.$$" && mv "$shared.$$" "$shared"
  fi
  echo "$path"
}

run_all() {
  local name status count=0 failures=0
  for name in $(compgen -A function test_); do
    mkdir "$scratch/$name"
    (
      set -eE
      trap 'echo "${BASH_SOURCE[0]}:$LINENO: failed" >&2' ERR
      cd "$scratch/$name"
      [[ -d $allison && -d $june && -d $carlo ]] || skip "needs Debian's Asterisk voices"
      needs sox
      needs jq
      "$name" >&2
    )
    status=$?
    count=$((count + 1))
    if ((status == 0)); then
      echo "ok $count - $name"
    elif ((status == SKIPPED)); then
      echo "ok $count - $name # SKIP $(<"$scratch/reason")"
    else
      echo "not ok $count - $name"
      failures=$((failures + 1))
    fi
  done
  echo "1..$count"
  ((count > 0 && failures == 0))
}
