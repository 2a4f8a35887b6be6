# The Python package, with the library and the ONNX module inside it. pip builds this through
# pyproject.toml.
python = import('python').find_installation(pure: false, modules: 'cffi')
package = {'install_dir': python.get_install_dir() / 'mpkm', 'install_tag': 'python-runtime'}

built = [
  shared_module('mpkm',
    objects: internal_lib.extract_all_objects(recursive: true),
    dependencies: library_deps,
    install: true,
    kwargs: package,
  ),
  shared_module('mpkm-onnx', onnx_sources,
    name_prefix: '',
    include_directories: [library_inc, include_directories('onnx')],
    dependencies: [kissfft_dep, m_dep, dependency('dl')],
    gnu_symbol_visibility: 'hidden',
    install: true,
    kwargs: package,
  ),
  custom_target('declarations',
    input: ['declare.py', '../mpkm/include/mpkm/mpkm.h'],
    output: '_declarations.py',
    command: [python, '@INPUT@', '@OUTPUT@'],
    build_always_stale: true,
    install: true,
    kwargs: package,
  ),
]
alias_target('python-package', built)

install_subdir('mpkm',
  strip_directory: true,
  exclude_directories: ['__pycache__', 'service/__pycache__'],
  kwargs: package,
)
