library_sources += files('cpu.c', 'index.c', 'kmeans.c', 'layout.c', 'level.c', 'plain.c', 'pool.c', 'product.c')

# Only these files may use instructions that some CPUs of the family lack.
x86_levels = {'avx2': ['-mavx2', '-mbmi', '-mbmi2', '-mpopcnt']}
x86_levels += {'avx512': x86_levels['avx2'] + ['-mavx512f', '-mavx512bw']}
if host_machine.cpu_family() == 'x86_64'
  foreach level, flags : x86_levels
    library_parts += static_library('mpkm-' + level, 'x86' / level + '.c', c_args: flags,
      include_directories: library_inc, gnu_symbol_visibility: 'hidden', pic: true)
  endforeach
elif host_machine.cpu_family() == 'aarch64'
  library_sources += files('arm/neon.c')
endif
