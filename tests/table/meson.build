test('machine', executable('test-machine', 'machine.c', dependencies: unit_dep),
     suite: 'table', kwargs: test_defaults)

if have_gstreamer
  test('fit-predict', find_program('command.sh'),
       args: [mpkm_command, have_simulator ? sim_module : []],
       suite: 'table', kwargs: test_defaults)
endif
