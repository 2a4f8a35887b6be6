# The reader of tables and clip lists, for the plugin and the command. It is no part of libmpkm,
# which needs no GLib.
csv_deps = [dependency('glib-2.0'), libcsv_dep, m_dep]
csv_sources = files(
  'cell.c',
  'cliplist.c',
  'error.c',
  'layout.c',
  'lines.c',
  'reader.c',
  'record.c',
  'table.c',
)
csv_lib = static_library('mpkm-csv', csv_sources,
  include_directories: library_inc,
  dependencies: csv_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
csv_dep = declare_dependency(link_with: csv_lib, include_directories: library_inc,
                             dependencies: csv_deps)
