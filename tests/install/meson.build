# The application is built here too, so that the linters see it.
executable('app', 'app/main.c', dependencies: mpkm_dep)

# An application without sanitizers cannot link a library with them.
if have_gstreamer and get_option('b_sanitize') == 'none'
  test('installed', find_program('installed.sh'),
       args: [get_option('prefix'), get_option('libdir'), meson.project_version(),
              have_simulator.to_string()],
       suite: ['install', 'slow'], kwargs: test_defaults)
  test('subproject', find_program('subproject.sh'), suite: ['install', 'slow'],
       kwargs: test_defaults)
endif
