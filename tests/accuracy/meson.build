executable('upkeep', 'upkeep.c', '../../tools/cli.c', '../../tools/input.c',
           '../../tools/live.c', '../../tools/output.c', '../../tools/trials.c',
           dependencies: [internal_dep, media_dep])

executable('answers', 'answers.c', dependencies: internal_dep)

test('accuracy', find_program('targets.sh'), depends: [gst_plugin, mpkm_command],
     suite: ['accuracy', 'slow'], kwargs: test_defaults)
