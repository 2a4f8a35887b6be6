verilator_inc = run_command(verilator, '--getenv', 'VERILATOR_ROOT',
                            check: true).stdout().strip() / 'include'
verilator_dep = declare_dependency(
  compile_args: ['-isystem', verilator_inc, '-isystem', verilator_inc / 'vltstd'],
  dependencies: threads_dep,
)

# Verilator's code is not ours to warn about or to sanitize, and unoptimised it is too slow to use.
# With the same flags in every build, a compiler cache has it only once.
foreign_code = {
  'cpp_args': ['-w', '-g0'],
  'override_options': ['b_sanitize=none', 'werror=false', 'optimization=2'],
  'gnu_symbol_visibility': 'hidden',
  'dependencies': verilator_dep,
  'pic': true,
  'build_by_default': false,
}
verilator_lib = static_library('verilated',
  verilator_inc / 'verilated.cpp', verilator_inc / 'verilated_threads.cpp', kwargs: foreign_code)

# Each design: its pins (see rtl.cpp), its sources, and the arguments for Verilator.
designs = {
  # device=sim, which holds every model that the library can make.
  'large': ['MAPPED', rtl_sources, ['--top-module', 'mpkm_mapped', '-GUNITS=32', '-GLANES=1',
                                    '-GROWS=32768', '-GSLOTS=65536']],
  'board': ['BOARD', rtl_sources + board_sources, ['--top-module', 'mpkm_icebreaker']],
  # The rest are for tests and measurements.
  'default': ['CORE', rtl_sources, ['--top-module', 'mpkm_core']],
  'narrow': ['CORE', rtl_sources, ['--top-module', 'mpkm_core', '-GWIDTH=6', '-GFEATURES=150',
                                   '-GVECTORS=24', '-GUNITS=16', '-GLANES=2', '-GROWS=400',
                                   '-GSLOTS=32']],
  'wide': ['CORE', rtl_sources, ['--top-module', 'mpkm_core', '-GWIDTH=16', '-GFEATURES=40',
                                 '-GVECTORS=64', '-GUNITS=64', '-GLANES=8', '-GROWS=100',
                                 '-GSLOTS=128']],
  'deciding': ['CORE', rtl_sources, ['--top-module', 'mpkm_core', '-GWIDTH=9', '-GFEATURES=16',
                                     '-GVECTORS=40', '-GUNITS=16', '-GLANES=1', '-GROWS=80',
                                     '-GSLOTS=64', '-GTRAINING=0']],
}
if not get_option('tests').disabled()
  # The iCEBreaker design as it was released with version 1 of the register map.
  gzip = find_program('gzip')
  version_1 = custom_target('version-1-source',
    input: '../../tests/fpga/version-1/icebreaker.v.gz',
    output: 'version-1.v',
    command: [gzip, '--decompress', '--stdout', '@INPUT@'],
    capture: true,
  )
  designs += {'version-1': ['BOARD', [version_1], ['--top-module', 'mpkm_icebreaker']]}
endif
if is_variable('board_netlist')
  designs += {'netlist': ['BOARD', [board_netlist], netlist_args]}
endif

verilate = find_program('verilate.sh')
design_deps = {}
foreach name, design : designs
  code = custom_target(name + '-verilated',
    input: design[1],
    output: [name + '.cpp', name + '.h'],
    command: [verilate, verilator, '@PRIVATE_DIR@', '@OUTPUT@', design[2], '@INPUT@'],
  )
  effort = name == 'netlist' ? {'override_options': ['optimization=1']} : {}
  glue = static_library(name + '-glue', 'rtl.cpp', code[1],
    cpp_args: ['-DMPKM_RTL_' + design[0], '-DMPKM_RTL_HEADER="@0@.h"'.format(name)],
    include_directories: fpga_inc,
    dependencies: verilator_dep,
    link_with: [static_library(name, code, kwargs: foreign_code + effort), verilator_lib],
    gnu_symbol_visibility: 'hidden',
    pic: true,
    build_by_default: false,
  )
  design_deps += {name: declare_dependency(link_with: glue, include_directories: fpga_inc)}
endforeach

sim_module = shared_module('mpkm-sim', 'module.c',
  name_prefix: '',
  dependencies: design_deps['large'],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'mpkm',
)

simboard = executable('mpkm-simboard', 'simboard.c', dependencies: design_deps['board'],
                      install: true)
install_man('mpkm-simboard.1')

other_boards = {}
foreach name : ['netlist', 'version-1']
  if name in design_deps
    other_boards += {name: executable(name + '-board', 'simboard.c',
                                      dependencies: design_deps[name], build_by_default: false)}
  endif
endforeach
