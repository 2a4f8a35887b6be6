test('converter', executable('test-converter', 'converter.c', runner_source, dependencies: [check_dep, media_dep]),
     suite: 'media', kwargs: test_defaults)
