verilator_inc = run_command(verilator, '--getenv', 'VERILATOR_ROOT',
                            check: true).stdout().strip() / 'include'
verilator_dep = declare_dependency(
  compile_args: ['-isystem', verilator_inc, '-isystem', verilator_inc / 'vltstd'],
  dependencies: threads_dep,
)

# Verilator's code is not ours to warn about or to sanitize, and unoptimised it is too slow to use.
foreign_code = {
  'cpp_args': ['-w', '-fno-sanitize=all', '-g0'],
  'override_options': ['optimization=2'],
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
  'large': ['MAPPED', rtl_sources, ['--top-module', 'mpkm_mapped', '-GFEATURES=256',
                                    '-GVECTORS=1024', '-GUNITS=32', '-GROWS=32768',
                                    '-GSLOTS=65536']],
  'board': ['BOARD', rtl_sources + board_sources, ['--top-module', 'mpkm_icebreaker']],
  # The rest are for tests and measurements.
  'default': ['CORE', rtl_sources, ['--top-module', 'mpkm_core']],
  # So many features that the kernel's sums wrap around.
  'narrow': ['CORE', rtl_sources, ['--top-module', 'mpkm_core', '-GWIDTH=6', '-GFEATURES=150',
                                   '-GVECTORS=24', '-GUNITS=4', '-GLANES=2', '-GROWS=1050',
                                   '-GSLOTS=32']],
  'wide': ['CORE', rtl_sources, ['--top-module', 'mpkm_core', '-GWIDTH=16', '-GFEATURES=40',
                                 '-GVECTORS=64', '-GUNITS=12', '-GLANES=8', '-GROWS=300',
                                 '-GSLOTS=128']],
}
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

if 'netlist' in design_deps
  executable('netlist-board', 'simboard.c', dependencies: design_deps['netlist'],
             build_by_default: false)
endif
