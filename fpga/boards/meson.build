# None of this is built by default: `./run fpga` asks for it.
board_design = custom_target('icebreaker-design',
  input: rtl_sources + board_sources,
  output: ['icebreaker.json', 'icebreaker-netlist.v'],
  command: [yosys, '-q', '-p', 'synth_ice40 -spram -top mpkm_icebreaker -json @OUTPUT0@',
            '-p', 'splitnets; opt_clean -purge; write_verilog -noattr @OUTPUT1@', '@INPUT@'],
)

# For Verilator: the netlist, and the models of its cells that come with Yosys.
board_netlist = board_design[1]
netlist_args = [
  '--top-module', 'mpkm_icebreaker', '-DNO_ICE40_DEFAULT_ASSIGNMENTS', '--no-timing',
  '--timescale', '1ps/1ps', '-Wno-fatal', '-Wno-lint', '-Wno-style', '-Wno-UNOPTFLAT',
  import('fs').parent(yosys.full_path()) / '../share/yosys/ice40/cells_sim.v',
]

nextpnr = find_program('nextpnr-ice40', required: false)
icepack = find_program('icepack', required: false)
if nextpnr.found() and icepack.found()
  # nextpnr fails if the clock in the pin file is not met.
  routed = custom_target('icebreaker-routed',
    input: [board_design[0], 'icebreaker/icebreaker.pcf'],
    output: ['icebreaker.asc', 'icebreaker.log'],
    command: [nextpnr, '--quiet', '--up5k', '--package', 'sg48', '--seed', '1',
              '--json', '@INPUT0@', '--pcf', '@INPUT1@',
              '--asc', '@OUTPUT0@', '--log', '@OUTPUT1@'],
  )
  custom_target('icebreaker-bitstream',
    input: routed[0],
    output: 'icebreaker.bin',
    command: [icepack, '@INPUT@', '@OUTPUT@'],
  )
endif
