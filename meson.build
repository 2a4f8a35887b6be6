project('mpkm', 'c',
  version: '0.3.0',
  license: 'LGPL-2.1-or-later',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=debugoptimized', 'optimization=3', 'warning_level=2'],
)

cc = meson.get_compiler('c')

# Fused multiply-adds would round differently from one CPU to the next, and so change scores.
add_project_arguments('-D_GNU_SOURCE', '-ffp-contract=off', language: 'c')
add_project_arguments(
  cc.get_supported_arguments('-Wshadow', '-Wmissing-prototypes', '-Wstrict-prototypes', '-Wvla',
                             '-fno-math-errno'),
  language: 'c')

# Private headers are included by their path from the top: "mpkm/core/mp.h".
private_inc = include_directories('.')

kissfft_dep = dependency('kissfft-float', required: false)
if not kissfft_dep.found()
  error('mpkm needs KissFFT, and pkg-config to find it.',
        'On Debian: apt install libkissfft-dev pkg-config')
endif
m_dep = cc.find_library('m', required: false)
threads_dep = dependency('threads')

subdir('mfcc')
subdir('fpga')
subdir('mpkm')
subdir('onnx')
subdir('background')
if get_option('python')
  subdir('python')
endif

# Without these, the library is built alone.
want_gstreamer = get_option('gstreamer').disable_auto_if(meson.is_subproject())
gst_deps = []
foreach name : ['', '-app', '-audio', '-base', '-pbutils']
  gst_deps += dependency('gstreamer' + name + '-1.0', version: '>= 1.20', required: want_gstreamer)
endforeach
json_dep = dependency('json-glib-1.0', required: want_gstreamer)
libcsv_dep = cc.find_library('csv', has_headers: 'csv.h', required: want_gstreamer)
sndfile_dep = dependency('sndfile', required: want_gstreamer)
have_gstreamer = true
foreach needed : gst_deps + [json_dep, libcsv_dep, sndfile_dep]
  have_gstreamer = have_gstreamer and needed.found()
endforeach

# Outside /usr, the loader does not find libmpkm by itself.
library_rpath = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')

if have_gstreamer
  subdir('csv')
  subdir('media')
  subdir('plugin')
  subdir('tools')
endif

if get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir('examples')
  subdir('tests')
endif
