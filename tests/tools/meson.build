test('trials',
  executable('test-trials', 'trials.c', '../../tools/trials.c', dependencies: [unit_dep, gst_deps]),
  suite: 'tools', kwargs: test_defaults)

mock_provider = shared_module('gstmock', 'provider.c', dependencies: gst_deps[0])

foreach name : ['edit', 'enroll', 'eval', 'features', 'files', 'jobs', 'manual', 'microphone', 'pipes',
                'pipewire', 'timelines', 'verify']
  # These wait for sound in real time, or take minutes under the sanitizers.
  slow = name in ['jobs', 'microphone', 'pipes', 'pipewire']
  test(name, find_program(name + '.sh'), depends: [gst_plugin, mpkm_command, mock_provider],
       suite: slow ? ['tools', 'slow'] : 'tools', kwargs: test_defaults)
endforeach
