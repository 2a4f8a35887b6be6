test('trials',
  executable('test-trials', 'trials.c', '../../tools/trials.c', dependencies: [unit_dep, gst_deps]),
  suite: 'tools', kwargs: test_defaults)

foreach name : ['enroll', 'eval', 'features', 'files', 'jobs', 'manual', 'microphone', 'pipes', 'verify']
  # These three wait for sound in real time, or take minutes under the sanitizers.
  slow = name in ['jobs', 'microphone', 'pipes']
  test(name, find_program(name + '.sh'), depends: [gst_plugin, mpkm_command],
       suite: slow ? ['tools', 'slow'] : 'tools', kwargs: test_defaults)
endforeach
