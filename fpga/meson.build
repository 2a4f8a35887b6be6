# The driver is part of the library, and needs none of the tools below.
fpga_sources = files(
  'host/cache.c',
  'host/device.c',
  'host/driver.c',
  'host/fpga.c',
  'host/frame.c',
  'host/layout.c',
  'host/link.c',
  'host/port.c',
  'host/serial.c',
  'host/sim.c',
  'host/uio.c',
  'host/words.c',
)
fpga_inc = [private_inc, include_directories('../mpkm/include')]

rtl_sources = files(
  'rtl/mpkm_axil_port.v',
  'rtl/mpkm_bank.v',
  'rtl/mpkm_bridge.v',
  'rtl/mpkm_byte_queue.v',
  'rtl/mpkm_core.v',
  'rtl/mpkm_crc32.v',
  'rtl/mpkm_cursor.v',
  'rtl/mpkm_decision_unit.v',
  'rtl/mpkm_delay.v',
  'rtl/mpkm_fraction.v',
  'rtl/mpkm_frame_in.v',
  'rtl/mpkm_frame_out.v',
  'rtl/mpkm_gradient.v',
  'rtl/mpkm_guess.v',
  'rtl/mpkm_input.v',
  'rtl/mpkm_kernel.v',
  'rtl/mpkm_kernel_sum.v',
  'rtl/mpkm_lane.v',
  'rtl/mpkm_lane_select.v',
  'rtl/mpkm_limits.v',
  'rtl/mpkm_machine.v',
  'rtl/mpkm_mapped.v',
  'rtl/mpkm_newton.v',
  'rtl/mpkm_normalise.v',
  'rtl/mpkm_output.v',
  'rtl/mpkm_ram.v',
  'rtl/mpkm_registers.v',
  'rtl/mpkm_rings.v',
  'rtl/mpkm_sequencer.v',
  'rtl/mpkm_trainer.v',
  'rtl/mpkm_uart.v',
)
board_sources = files('boards/icebreaker/mpkm_icebreaker.v')

yosys = find_program('yosys', required: false)
if yosys.found()
  # The default core's cells, as written and as mapped to a Xilinx 7-series part.
  custom_target('resources',
    input: rtl_sources,
    output: ['generic-cells.txt', 'xilinx-cells.txt'],
    command: [yosys, '-q', '-w', 'Resizing cell port',
              '-p', 'hierarchy -top mpkm_core; proc; tee -o @OUTPUT0@ stat',
              '-p', 'synth_xilinx -flatten -noiopad -top mpkm_core; tee -o @OUTPUT1@ stat',
              '@INPUT@'],
  )
  subdir('boards')
endif

want_simulator = get_option('simulator').disable_auto_if(meson.is_subproject())
verilator = find_program('verilator', version: '>= 5.0', required: want_simulator)
have_simulator = verilator.found() and add_languages('cpp', native: false, required: want_simulator)
if have_simulator
  subdir('sim')
endif
