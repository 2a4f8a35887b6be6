# The module that holds ONNX Runtime, which libmpkm loads when it is given an ONNX file.
onnx_sources = files('layout.c', 'module.c', 'runtime.c', '../mpkm/core/error.c') + fbank_sources
want_onnx = get_option('onnx').disable_auto_if(meson.is_subproject())
onnx_prefix = get_option('onnx-prefix')
onnx_rpath = ''

if onnx_prefix == '' or want_onnx.disabled()
  onnx_dep = dependency('libonnxruntime', required: want_onnx, include_type: 'system')
else
  fs = import('fs')
  onnx_headers = ''
  # Microsoft's archives, an installation from source, and conda-forge.
  foreach folder : ['include', 'include/onnxruntime', 'include/onnxruntime/core/session']
    if fs.is_file(onnx_prefix / folder / 'onnxruntime_c_api.h')
      onnx_headers = onnx_prefix / folder
    endif
  endforeach
  foreach folder : ['lib64', 'lib', get_option('libdir')]
    if fs.is_file(onnx_prefix / folder / 'libonnxruntime.so')
      onnx_rpath = onnx_prefix / folder
    endif
  endforeach
  if not fs.is_absolute(onnx_prefix) or onnx_headers == '' or onnx_rpath == ''
    error('onnx-prefix must be the absolute path of a folder with onnxruntime_c_api.h under',
          'include/ and libonnxruntime.so under lib/, which', onnx_prefix, 'is not')
  endif
  onnx_dep = declare_dependency(
    compile_args: ['-isystem', onnx_headers],
    dependencies: cc.find_library('onnxruntime', dirs: onnx_rpath),
  )
endif

have_onnx = onnx_dep.found()
if have_onnx
  onnx_module = shared_module('mpkm-onnx', onnx_sources,
    name_prefix: '',
    include_directories: library_inc,
    dependencies: [onnx_dep, kissfft_dep, m_dep, dependency('dl')],
    link_args: '-Wl,--no-as-needed',  # runtime.c looks its one symbol up by name
    gnu_symbol_visibility: 'hidden',
    install: true,
    install_dir: get_option('libdir') / 'mpkm',
    install_rpath: onnx_rpath,
  )
endif
