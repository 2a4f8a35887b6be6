command_sources = files(
  'cli.c',
  'enroll.c',
  'enrolment.c',
  'eval.c',
  'fit.c',
  'info.c',
  'input.c',
  'json.c',
  'judge.c',
  'listen.c',
  'main.c',
  'panel.c',
  'plot.c',
  'predict.c',
  'remove.c',
  'report.c',
  'trials.c',
  'verify.c',
)

leak_checker_sources = []
if get_option('b_sanitize').contains('address')
  leak_checker_sources = files('../tests/support/quark-table.c')
endif

mpkm_command = executable('mpkm', command_sources, leak_checker_sources,
  dependencies: [media_dep, json_dep],
  install: true,
  install_rpath: library_rpath,
)

install_man('mpkm.1')
install_data('mpkm.bash', rename: 'mpkm',
             install_dir: get_option('datadir') / 'bash-completion/completions')
