# As in GStreamer's releases: a checked cast costs a call, several times for each buffer.
cast_args = get_option('b_sanitize') == 'none' ? ['-DG_DISABLE_CAST_CHECKS'] : []

gst_plugin = shared_module('gstmpkm',
  'elements.c',
  'enrolling.c',
  'gate.c',
  'gstmpkmclassify.c',
  'gstmpkmclipsrc.c',
  'gstmpkmfilter.c',
  'gstmpkmtrain.c',
  'hearing.c',
  'learner.c',
  'listening.c',
  'outlet.c',
  'results.c',
  'schedule.c',
  'timeline.c',
  'training.c',
  'warnings.c',
  'watchdog.c',
  'worker.c',
  c_args: ['-DPACKAGE="mpkm"', '-DVERSION="@0@"'.format(meson.project_version())] + cast_args,
  dependencies: media_dep,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
  install_rpath: library_rpath,
)

# For `meson devenv`.
plugin_env = environment()
plugin_env.prepend('GST_PLUGIN_PATH', meson.current_build_dir())
meson.add_devenv(plugin_env)
