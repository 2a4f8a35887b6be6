check_dep = dependency('check', required: get_option('tests'))
if not check_dep.found()
  subdir_done()
endif

test_env = environment({
  'MPKM_TEST_DATA': meson.project_source_root() / '../shared/data',
  'MPKM_SOURCE_ROOT': meson.project_source_root(),
  'MPKM_BUILD_ROOT': meson.project_build_root(),
})
test_defaults = {'protocol': 'tap', 'env': test_env, 'timeout': 900}

runner_source = files('support/runner.c')
support_lib = static_library('support', runner_source, 'support/machines.c',
                             dependencies: [check_dep, internal_dep])
unit_dep = declare_dependency(link_with: support_lib, dependencies: [check_dep, internal_dep])
models_lib = static_library('models', 'support/models.c', dependencies: internal_dep)
models_dep = declare_dependency(link_with: models_lib, dependencies: internal_dep)
# Under a sanitizer, making the tests' audio would take a third of their time.
audio_lib = static_library('audio', 'voice/audio.c', 'voice/talk.c', dependencies: internal_dep,
                           c_args: ['-fno-sanitize=all', '-O3'])
audio_dep = declare_dependency(link_with: audio_lib, dependencies: internal_dep)

subdir('core')
subdir('store')
subdir('fuzz')
subdir('install')
subdir('abi')
subdir('mfcc')
subdir('encoder')
subdir('voice')
subdir('fpga')
subdir('promises')
subdir('bench')
subdir('table')

if have_gstreamer
  subdir('accuracy')
  subdir('csv')
  subdir('examples')
  subdir('media')
  subdir('paper')
  subdir('plugin')
  subdir('tools')
endif
