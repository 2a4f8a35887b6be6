foreach name : ['detector', 'mfcc']
  test(name, executable('test-' + name, name + '.c', dependencies: unit_dep),
       suite: 'mfcc', kwargs: test_defaults)
endforeach
