command_sources = files(
  'cli.c',
  'fit.c',
  'info.c',
  'json.c',
  'main.c',
  'predict.c',
  'remove.c',
)

mpkm_command = executable('mpkm', command_sources,
  include_directories: private_inc,
  dependencies: [mpkm_dep, csv_dep, json_dep, m_dep],
  install: true,
)
