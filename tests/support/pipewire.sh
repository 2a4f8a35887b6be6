# shellcheck shell=bash disable=SC2034,SC2154
# A PipeWire of the test's own, which touches no hardware. It has the sinks of pulseaudio.sh, and two
# microphones: "card", the default, hears the room, and "headset" is virtual, like a noise
# suppressor's.
# shellcheck source=tests/support/pulseaudio.sh
source "$MPKM_SOURCE_ROOT/tests/support/pulseaudio.sh"

export DISABLE_RTKIT=1

# configure_pipewire FILE MODULE...: writes what its daemons share, and then standard input. The
# graph has the format of pulseaudio.sh, and a long period for the sake of busy machines.
configure_pipewire() {
  cat - >"$1" <<EOF
context.spa-libs = {
  audio.convert.* = audioconvert/libspa-audioconvert
  support.* = support/libspa-support
}
context.modules = [
  { name = libpipewire-module-rt args = { nice.level = -11 } flags = [ ifexists nofail ] }
  $(printf '{ name = libpipewire-module-%s }\n' protocol-native client-node adapter metadata "${@:2}")
]
$(cat)
EOF
}

# null_node NAME CLASS [PROPERTIES]
null_node() {
  echo "{ factory = adapter args = { factory.name = support.null-audio-sink node.name = $1" \
    "media.class = $2 audio.position = [ FL FR ] ${3:-} } }"
}

has_port() {
  [[ $(pw-link --output) == *"$1"* ]]
}

# is_heard NODE: something records from it.
is_heard() {
  [[ $(pw-link --links --output "$1:") == *'|->'* ]]
}

# set_default source|sink NODE
set_default() {
  pw-metadata 0 "default.audio.$1" "{ \"name\": \"$2\" }" Spa:String:JSON >/dev/null
}

# Starts it as $server, without its PulseAudio service. Killing $card unplugs that microphone.
start_bare_pipewire() {
  needs pipewire
  needs wireplumber
  gst-inspect-1.0 --exists --atleast-version=0.3 pipewiresrc || skip "needs gstreamer1.0-pipewire"
  [[ -f /usr/share/wireplumber/policy.conf ]] || skip "needs WirePlumber 0.4"
  begin_session
  configure_pipewire server.conf spa-node-factory access link-factory session-manager <<EOF
context.properties = {
  core.daemon = true core.name = pipewire-0 support.dbus = false link.max-buffers = 16
  default.clock.rate = 44100 default.clock.quantum = 1024 default.clock.min-quantum = 1024
}
context.objects = [
  { factory = spa-node-factory
    args = { factory.name = support.node.driver node.name = clock priority.driver = 20000 } }
  { factory = metadata args = { metadata.name = default } }
  $(null_node room Audio/Sink)
  $(null_node speaker Audio/Sink)
  $(null_node headset Audio/Source/Virtual 'node.description = "Quiet Headset"')
]
EOF
  PIPEWIRE_CONFIG_DIR=$PWD pipewire -c server.conf 2>server.log &
  server=$!
  eventually set_default sink speaker
  set_default source card
  wireplumber -c policy.conf 2>policy.log &
  # A path like a sound card's makes GStreamer's provider for PipeWire hide that for PulseAudio.
  PIPEWIRE_CONFIG_NAME=client-rt.conf pw-loopback \
    --capture-props='node.target=room stream.capture.sink=true' \
    --playback-props='media.class=Audio/Source node.name=card object.path=alsa:pcm:0' 2>card.log &
  card=$!
  eventually has_port card:
  eventually has_port headset:
  eventually is_heard room
}

start_pipewire() {
  needs pipewire-pulse
  needs paplay
  start_bare_pipewire
  configure_pipewire pulse.conf protocol-pulse <<EOF
context.properties = { support.dbus = false }
pulse.properties = { server.address = [ "$PULSE_SERVER" ] }
EOF
  PIPEWIRE_CONFIG_DIR=$PWD pipewire-pulse -c pulse.conf 2>pulse.log &
  eventually pactl get-source-mute @DEFAULT_SOURCE@ >/dev/null
}
