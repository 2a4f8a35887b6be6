command_sources = files(
  'answers.c',
  'cli.c',
  'destination.c',
  'devices.c',
  'edit.c',
  'enroll.c',
  'enrolment.c',
  'eval.c',
  'features.c',
  'fit.c',
  'info.c',
  'input.c',
  'jobs.c',
  'json.c',
  'judge.c',
  'listen.c',
  'live.c',
  'main.c',
  'microphone.c',
  'microphones.c',
  'output.c',
  'panel.c',
  'plot.c',
  'predict.c',
  'recording.c',
  'report.c',
  'timeline.c',
  'trials.c',
  'verify.c',
  'warnings.c',
)

quark_table_lib = static_library('quark-table', '../tests/support/quark-table.c',
                                 build_by_default: false)
leak_checker_libs = get_option('b_sanitize').contains('address') ? [quark_table_lib] : []

mpkm_command = executable('mpkm', command_sources, mfcc_sources,
  link_whole: leak_checker_libs,
  dependencies: [media_dep, json_dep, kissfft_dep],
  install: true,
  install_rpath: library_rpath,
)

install_man('mpkm.1')
install_data('mpkm.bash', rename: 'mpkm',
             install_dir: get_option('datadir') / 'bash-completion/completions')
