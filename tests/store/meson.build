store_lib = static_library('store-support', 'files.c', dependencies: [unit_dep, models_dep])

# Sanitizers cannot run under a memory cap.
sanitized = get_option('b_sanitize') != 'none'

foreach name : ['damage', 'destination', 'format2', 'format3', 'limits', 'save', 'writers']
  test(name, executable('test-' + name, name + '.c', link_with: store_lib,
                        c_args: sanitized ? '-DMPKM_TEST_SANITIZED' : [],
                        dependencies: [unit_dep, models_dep]),
       suite: 'store', kwargs: test_defaults)
endforeach

if have_gstreamer and not sanitized
  test('limits-command', find_program('limits.sh'), args: mpkm_command,
       suite: 'store', kwargs: test_defaults)
endif
