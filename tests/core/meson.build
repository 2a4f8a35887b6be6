foreach name : ['gradient', 'mp', 'sharing']
  test(name, executable('test-' + name, name + '.c', dependencies: unit_dep),
       suite: 'core', kwargs: test_defaults)
endforeach

test('levels', executable('test-levels', 'levels.c', '../support/machines.c',
                          dependencies: internal_dep),
     suite: 'core', kwargs: test_defaults)

# These two run compilers of their own, so sanitizers would add nothing.
test('neon', find_program('neon.sh'), suite: ['core', 'slow'], kwargs: test_defaults)
test('multiplierless', find_program('multiplierless.sh'), args: reference_sources,
     suite: ['core', 'slow'], kwargs: test_defaults)
