# From files and raw buffers to the library's audio: what the plugin and the command share.
media_deps = [mpkm_dep, csv_dep, gst_deps, sndfile_dep, m_dep]
media_lib = static_library('mpkm-media',
  'clips.c',
  'converter.c',
  'decodebin.c',
  'decoder.c',
  'destination.c',
  'doubler.c',
  'error.c',
  'header.c',
  'memory.c',
  'mixer.c',
  'plugging.c',
  'raw.c',
  'signature.c',
  'soundfile.c',
  'stream.c',
  'text.c',
  dependencies: media_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
media_dep = declare_dependency(link_with: media_lib, dependencies: media_deps)
