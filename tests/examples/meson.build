test('examples', find_program('examples.sh'), suite: 'examples', kwargs: test_defaults,
     depends: [gst_plugin, mpkm_command, library_example, pipeline_example])

test('pages', find_program('pages.sh'), depends: [gst_plugin, mpkm_command],
     suite: 'examples', kwargs: test_defaults)

foreach server : ['pulseaudio', 'pipewire']
  test('live-' + server, find_program('live.sh'), args: server, depends: [gst_plugin, mpkm_command],
       suite: server == 'pipewire' ? ['examples', 'slow'] : 'examples', kwargs: test_defaults)
endforeach
