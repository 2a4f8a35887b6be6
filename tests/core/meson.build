foreach name : ['mp']
  test(name, executable('test-' + name, name + '.c', dependencies: unit_dep),
       suite: 'core', kwargs: test_defaults)
endforeach
