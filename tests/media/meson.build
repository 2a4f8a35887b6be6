foreach name : ['converter', 'mixer']
  program = executable('test-' + name, name + '.c', runner_source,
                       dependencies: [check_dep, media_dep], link_whole: leak_checker_libs)
  test(name, program, suite: 'media', kwargs: test_defaults)
endforeach
