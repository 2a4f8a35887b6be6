gst_check_dep = dependency('gstreamer-check-1.0', required: get_option('tests'))
if not gst_check_dep.found()
  subdir_done()
endif

# GStreamer's own copy of Check leaves parameters unused in its macros.
rig_args = ['-DMPKM_TEST_GST_CHECK', '-Wno-unused-parameter']
rig_deps = [gst_check_dep, gst_deps, mpkm_dep, m_dep]
rig_lib = static_library('rig', 'rig.c', runner_source, c_args: rig_args,
                         include_directories: private_inc, dependencies: rig_deps)

glib_locks_lib = static_library('glib-locks', 'glib-locks.c', dependencies: gst_deps,
                                build_by_default: false)
sanitizer_libs = leak_checker_libs + (get_option('b_sanitize') == 'thread' ? [glib_locks_lib] : [])

foreach name : ['classify', 'encoder', 'gate', 'holes', 'interleaved', 'learn', 'live', 'pipelines',
                'stress', 'train']
  program = executable('test-' + name, name + '.c',
    c_args: rig_args,
    include_directories: private_inc,
    dependencies: rig_deps,
    link_with: rig_lib,
    link_whole: sanitizer_libs,
    export_dynamic: true,
  )
  test(name, program, suite: 'plugin', depends: [gst_plugin, mpkm_command, stand_in_module],
       kwargs: test_defaults)
endforeach

executable('turns', 'turns.c', dependencies: [gst_check_dep, media_dep])
