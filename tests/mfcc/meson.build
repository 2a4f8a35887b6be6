foreach name : ['detector', 'mfcc', 'mixture']
  test(name, executable('test-' + name, name + '.c', dependencies: unit_dep),
       suite: 'mfcc', kwargs: test_defaults)
endforeach

test('fbank', executable('test-fbank', 'fbank.c', fbank_sources, dependencies: unit_dep),
     suite: 'mfcc', kwargs: test_defaults)
