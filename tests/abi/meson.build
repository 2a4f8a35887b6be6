# A sanitized build has too little debug information, and its plugin needs preloading.
if have_gstreamer and get_option('b_sanitize') == 'none'
  test('promises', find_program('promises.sh'), suite: 'abi', kwargs: test_defaults)
endif
