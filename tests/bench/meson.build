bench_deps = [
  dependency('gstreamer-audio-1.0', required: false),
  dependency('gio-2.0', required: false),
  dependency('aubio', required: false),
  cc.find_library('svm', has_headers: 'libsvm/svm.h', required: false),
]
bench_possible = get_option('b_sanitize') == 'none' and cc.has_function('__libc_malloc')
foreach dep : bench_deps
  bench_possible = bench_possible and dep.found()
endforeach
if not bench_possible
  subdir_done()
endif

# The peer gets each level's instructions, and the fused multiply-adds that the library forgoes.
dense_flags = {'plain': ['-DLANES=4']}
if host_machine.cpu_family() == 'x86_64'
  dense_flags += {
    'avx2': x86_levels['avx2'] + ['-mfma', '-DLANES=8'],
    'avx512': x86_levels['avx512'] + ['-mfma', '-DLANES=16'],
  }
endif
dense_libs = []
foreach level, flags : dense_flags
  dense_libs += static_library('dense-' + level, 'dense.c', include_directories: private_inc,
                               c_args: flags + ['-ffp-contract=fast', '-DDENSE_FUNC=dense_' + level])
endforeach

executable('bench-stream', 'stream.c', include_directories: private_inc, dependencies: bench_deps[0])
executable('bench',
  'corpus.c', 'decision.c', 'frontend.c', 'heap.c', 'main.c', 'pipeline.c', 'voice.c', 'workload.c',
  link_with: dense_libs,
  dependencies: bench_deps + internal_dep,
)
