gst_check_dep = dependency('gstreamer-check-1.0', required: get_option('tests'))
if not gst_check_dep.found()
  subdir_done()
endif

# GStreamer's own copy of Check leaves parameters unused in its macros.
rig_args = ['-DMPKM_TEST_GST_CHECK', '-Wno-unused-parameter']
rig_deps = [gst_check_dep, gst_deps, mpkm_dep, m_dep]
rig_lib = static_library('rig', 'rig.c', runner_source, c_args: rig_args,
                         include_directories: private_inc, dependencies: rig_deps)

lock_annotations = get_option('b_sanitize') == 'thread' ? files('glib-locks.c') : []

foreach name : ['classify', 'gate', 'learn', 'stress', 'train']
  program = executable('test-' + name, name + '.c', lock_annotations, leak_checker_sources,
                       export_dynamic: true, c_args: rig_args, link_with: rig_lib,
                       include_directories: private_inc, dependencies: rig_deps)
  test(name, program, suite: 'plugin', depends: gst_plugin, kwargs: test_defaults)
endforeach
