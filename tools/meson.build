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

mpkm_command = executable('mpkm', command_sources,
  dependencies: [media_dep, json_dep],
  install: true,
  install_rpath: library_rpath,
)

install_man('mpkm.1')
install_data('mpkm.bash', rename: 'mpkm',
             install_dir: get_option('datadir') / 'bash-completion/completions')
