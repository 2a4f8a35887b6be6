foreach name : ['mp']
  test(name, executable('test-' + name, name + '.c', dependencies: unit_dep),
       suite: 'core', kwargs: test_defaults)
endforeach

test('levels', executable('test-levels', 'levels.c', '../support/machines.c',
                          dependencies: internal_dep),
     suite: 'core', kwargs: test_defaults)
