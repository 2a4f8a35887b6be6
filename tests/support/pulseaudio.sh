# shellcheck shell=bash disable=SC2034,SC2154
# A PulseAudio server of the test's own, for a script that has sourced commands.sh. What is played
# into the sink "room" is what the microphone hears, and the sink "speaker" is the loudspeaker.

# Clients know of no other server, and GStreamer of no other kind of device.
export HOME=$scratch XDG_CONFIG_HOME=$scratch XDG_STATE_HOME=$scratch XDG_RUNTIME_DIR=$scratch/run
export PULSE_SERVER=unix:$scratch/socket PULSE_COOKIE=$scratch/cookie
export PULSE_RUNTIME_PATH=$scratch/run PULSE_STATE_PATH=$scratch/state PIPEWIRE_RUNTIME_DIR=$scratch/run
export DBUS_SESSION_BUS_ADDRESS=unix:path=$scratch/no-bus DBUS_SYSTEM_BUS_ADDRESS=unix:path=$scratch/no-bus
GST_PLUGIN_FEATURE_RANK=$(printf '%s:0,' {alsa,jackaudio,oss4,oss,openal}{src,sink,deviceprovider})
export GST_PLUGIN_FEATURE_RANK
unset DISPLAY PIPEWIRE_REMOTE PIPEWIRE_CORE PIPEWIRE_CONFIG_DIR
mkdir -m 700 "$scratch/run"

eventually() {
  local tries=600
  until "$@" 2>/dev/null; do
    ((--tries > 0)) || fail "never true: $*"
    sleep 0.1
  done
}

stop_jobs() {
  jobs -p | xargs -r kill 2>/dev/null || true
  wait
}

# Makes the test's jobs end with it. Where the system allows, they also get real-time priority,
# as on a desktop, since a sound server does not wait for a late client.
begin_session() {
  trap stop_jobs EXIT
  chrt --rr --pid 1 "$BASHPID" 2>/dev/null || true
}

# The sinks have GStreamer's default format, so that samples pass through unchanged.
start_pulseaudio() {
  local sink='module-null-sink format=s16le rate=44100 channels=2 norewinds=1'
  needs pulseaudio
  needs paplay
  begin_session
  pulseaudio -n --{daemonize,use-pid-file,realtime,high-priority}=no --exit-idle-time=-1 \
    --disable-shm -L "module-native-protocol-unix socket=$scratch/socket auth-anonymous=1" \
    -L "$sink sink_name=room" -L "$sink sink_name=speaker" 2>server.log &
  server=$!
  eventually pactl set-default-sink speaker
  pactl set-default-source room.monitor
}

# has_streams source-outputs|sink-inputs COUNT
has_streams() {
  (($(pactl list short "$1" | wc -l) >= $2))
}

# ends_with STATUS: waits for $recorder, which writes to the files out and err.
ends_with() {
  local status=0
  wait "$recorder" || status=$?
  ((status == $1)) || fail "it exited with $status, not $1: $(cat err)"
}

# has_whole FILE: it holds every sample of said.raw, but for half a second at each end, in one piece.
has_whole() {
  /usr/bin/python3 -c '
import sys
second = 44100 * 4
said, heard = (open(name, "rb").read() for name in ("said.raw", sys.argv[1]))
exit(said[second // 2:-second // 2] not in heard)' "$1"
}

# say_without_pause: writes five seconds of Allison to said.raw, in the servers' format.
say_without_pause() {
  sox "$allison/demo-congrats.wav" -t s16 -r 44100 -c 2 said.raw \
    silence 1 0.02 2% -1 0.1 2% trim 0 5
}

# loses_nothing COMMAND...: an element that loses audio does so each time, and a machine that stalls
# does not.
loses_nothing() {
  local try
  for try in 1 2 3; do
    "$@" && return
    echo "samples were lost in try $try: $(cat err)"
  done
  return 1
}
