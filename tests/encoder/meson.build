stand_in_module = shared_module('stand-in', 'stand-in.c', fbank_sources, '../../mpkm/core/error.c',
  name_prefix: '',
  include_directories: library_inc,
  dependencies: [kissfft_dep, m_dep],
  gnu_symbol_visibility: 'hidden',
)
slowed_module = shared_module('slowed', 'slowed.c',
  name_prefix: '',
  include_directories: library_inc,
  dependencies: [m_dep, dependency('dl')],
)
embed_program = executable('embed', 'embed.c', dependencies: internal_dep)

test('encoder-files', executable('test-files', 'files.c', dependencies: unit_dep),
     depends: stand_in_module, suite: 'encoder', kwargs: test_defaults)
test('onnx', find_program('onnx.sh'), args: have_onnx.to_string(),
     depends: have_onnx ? [embed_program, onnx_module] : [], suite: 'encoder', kwargs: test_defaults)

if have_gstreamer
  test('encoder-command', find_program('command.sh'), depends: [mpkm_command, stand_in_module],
       suite: 'encoder', kwargs: test_defaults)
  test('encoder-live', find_program('live.sh'),
       depends: [gst_plugin, mpkm_command, slowed_module, stand_in_module],
       suite: ['encoder', 'slow'], kwargs: test_defaults)
endif
