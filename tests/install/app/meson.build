project('app', 'c')

executable('app', 'main.c',
           dependencies: dependency('mpkm', default_options: ['default_library=static']))
