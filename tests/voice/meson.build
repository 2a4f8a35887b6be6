voice_dep = declare_dependency(
  link_with: static_library('voice-support', 'harness.c', 'oracle.c', synthetic_source,
                            dependencies: unit_dep),
  dependencies: [unit_dep, audio_dep],
)

foreach name : ['activity', 'advice', 'encoder', 'enroller', 'keeping', 'listener', 'rivals', 'sounds', 'turns', 'update', 'verify', 'warnings']
  test(name, executable('test-' + name, name + '.c', dependencies: voice_dep),
       suite: 'voice', kwargs: test_defaults)
endforeach

# The linker sends the library's allocations through the test, which counts them.
wrapped = []
foreach name : ['malloc', 'calloc', 'realloc', 'aligned_alloc', 'posix_memalign']
  wrapped += '-Wl,--wrap=' + name
endforeach
test('allocation', executable('test-allocation', 'allocation.c', dependencies: voice_dep,
                              link_args: wrapped),
     suite: 'voice', kwargs: test_defaults)
