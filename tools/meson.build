command_sources = files(
  'cli.c',
  'info.c',
  'json.c',
  'main.c',
  'remove.c',
)

mpkm_command = executable('mpkm', command_sources,
  include_directories: private_inc,
  dependencies: [mpkm_dep, json_dep, m_dep],
  install: true,
)
