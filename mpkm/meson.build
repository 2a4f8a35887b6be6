public_inc = include_directories('include')
library_inc = [public_inc, private_inc]

# Each part of the library adds to these.
library_sources = files('backends.c', 'file.c', 'module.c', 'tasks.c', 'version.c')
library_args = [
  '-DMPKM_VERSION="@0@"'.format(meson.project_version()),
  '-DMPKM_LIBDIR="@0@"'.format(get_option('prefix') / get_option('libdir')),
  '-DMPKM_LIBDIR_IN_PREFIX="@0@"'.format(get_option('libdir')),
]
library_deps = [kissfft_dep, m_dep, threads_dep, dependency('dl')]
library_parts = []  # static libraries that need compiler flags of their own

library_sources += mfcc_sources
library_sources += fpga_sources
subdir('core')
subdir('cpu')
subdir('encoder')
subdir('voice')
subdir('store')
subdir('table')

# Tests and measurements link this, to reach what the shared library hides.
internal_lib = static_library('mpkm-internal', library_sources,
  c_args: library_args,
  include_directories: library_inc,
  dependencies: library_deps,
  link_whole: library_parts,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
internal_dep = declare_dependency(
  link_with: internal_lib,
  include_directories: library_inc,
  dependencies: library_deps,
)

libmpkm = library('mpkm',
  objects: internal_lib.extract_all_objects(recursive: true),
  dependencies: library_deps,
  version: '0.3.0',
  install: true,
)
mpkm_dep = declare_dependency(link_with: libmpkm, include_directories: public_inc)
meson.override_dependency('mpkm', mpkm_dep)

install_subdir('include/mpkm', install_dir: get_option('includedir'))
import('pkgconfig').generate(libmpkm,
  description: 'Speaker verification and classification with a multiplierless kernel machine',
)
